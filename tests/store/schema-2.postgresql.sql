CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.cells (
    name character varying(64) NOT NULL,
    uid character varying(32) NOT NULL,
    stamp bigint NOT NULL,
    config_version bigint NOT NULL,
    revision bigint NOT NULL,
    inputs_revision bigint NOT NULL,
    last_slot bigint NOT NULL
);
CREATE TABLE public.deleted (
    uid character varying(32) NOT NULL
);
CREATE TABLE public.gains (
    cell character varying(64) NOT NULL,
    name character varying(64) NOT NULL,
    stamp bigint NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.history (
    uid character varying(32) NOT NULL,
    slot bigint NOT NULL,
    idempotency_key character varying(200),
    bytes_so_far bigint NOT NULL,
    decision bytea NOT NULL,
    rates bytea NOT NULL,
    outcomes bytea NOT NULL
);
CREATE TABLE public.parts (
    cell character varying(64) NOT NULL,
    name character varying(64) NOT NULL,
    stamp bigint NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.reports (
    cell character varying(64) NOT NULL,
    name character varying(64) NOT NULL,
    stamp bigint NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.station (
    id integer NOT NULL,
    probe text NOT NULL,
    retired_version bigint NOT NULL
);
INSERT INTO public.alembic_version VALUES ('d2dcell_2');
INSERT INTO public.cells VALUES ('default', '658c46a2ec44491884e5ce00da13701b', 0, 1, 0, 0, 0);
INSERT INTO public.cells VALUES ('lab', 'ef27ce5cac564629b39d8511cdf419cb', 1, 2, 15, 3, 3);
INSERT INTO public.deleted VALUES ('382d5aaaa01444489ade4e62197ed7b0');
INSERT INTO public.gains VALUES ('lab', 'a', 1, '[-120.0,-120.0]');
INSERT INTO public.gains VALUES ('lab', 'b', 1, '[-121.0,-121.0]');
INSERT INTO public.history VALUES ('ef27ce5cac564629b39d8511cdf419cb', 3, 'third', 3346, '\x480d7591ef6eac2010c5df653ebb461159f1559a86008e2e0d8201b46936fbee1dbbe9bdb7b9e947cefcf99d33dcc1a2f73082d7062a4878b8ec6280b16d2bb031cc6e5107a6a7c6fe4858f4424338b3abc5de6adb0b2e98bcb08b16bd3562325c98b9e38da0a5da2f31b9725b6962750149b2b7983128f34112514a8ade63a2c216bdb3a7baa5b8c554c88bf66ad6ee2ce6e80f546b86b1a99b0aa279435bdc81e4b66672905dc7447f6d79cbaefd3f6565e21e2618c3ee3d11523c7052712b6ed5947cd63e63057bd039bb252035bedc613b89233c6fa2f3791108b1a88c9e98d4f478253fbbb1371d027ab244437fdfe49048b4e32c50a7d9a7058b5adf61ec6a3934e2daf572e804e7ed20f03254e042c13463c2602922f57d45b4bb22bfe5891c4bdaf151fde4d0377d7340c34f94aca594a26907c9062639ff85d4e2a565f427ffb368dde6b5c51543a1206dd59012e73963c96a3230de8939f2ba7954b0eab4b8f0945f4ef3245377f69146bb0a96a429e2a4341df12bdde3132e9dce2a', '\x480d7d8d4b0e83201040ef326bd2a8056bb84a63c8206325c591f0d9d478f7eaa6cbeedf678799c8599cdec6fa924dd90a06d0ad1490eb6a1216323666b37c40abdb5d35c3a36f95ece4d0379d801a232563b7caee87710d4100e6ec5fbc12970cfab943449f4003c215b6d382cc748d04fc7f1ce349d0ec99dcd939fdf1f8024ad73a43', '\x480dab564a314a89cf2f2d494c4f55b2aa564a54b22a292a4dadd5514a2e850b47838474d212738a536375948a5373d2e28b520bf28b4a525394aca2817a626b01a0561976');
INSERT INTO public.history VALUES ('382d5aaaa01444489ade4e62197ed7b0', 1, NULL, 1109, '\x480d9d51db6ac42010fd97797697c49834e65796226a26598bd1a026a52cfbef9d74a117daa70a2273e672ce196f60d17b18608e018141c2dd6517030c0d031bc3e466b5637a40fc13c2a2676a6a7a3eb69a4e550b3afd899f74d75ad38d4674666a44d5d14cede7985cb92ed491564d88bdc68c4199374272d1e52064b046efec01ad29ae311da8f66ad22e513247bfa35a320cd5b96210cd0bdae27684a16ece4ddd09ce65d7b655d3ca6f5965e216c63f6b8864c751c5b5b845d3064ada90c11674ce6e0e484d9767a2dd8cbdea10d013f3e5f62d26212499c41d09aa34db386351cb2b0cf22ca5ecaaba97bce752880e4f3d03170aa60913064b46a8ecc388dd14292964e6a03c44dcd94f9afa8b068ee519f8175b7d7e92a221418d78e2825e8ea79ad35ffc1640f357af2d2e180a99ab5945489ca68c25abd1c07023210ff914908d3b8345a7d98547fa7238a34b5dd9471a4116e6a4c9ffa874518f3fbcbf0349f7c6f8', '\x480d858e410e83201444eff2d7c40805be7a95c61050aca48a446053e3dd8b1b93aeba9dccbc37074cd68e460f6f655c8a2a6d492fd0514e20e655ed3a59654254f3a78475850f86ad448a52206394400ec1eeca6cd98f77cfe76521a063742fbf5a9f2274cf0382763b74a0e1229b61d6dedbcb44e047222b291a46296f180a8aad38c9bd357fb6bcaa918b46b0076f6bc1199e7da1dbc9793b960fc5dd9f5f4bfc4c25', '\x480dab564a314a89cf2f2d494c4f55b2aa564a54b22a292a4dadd5514a2e850b47838474d212738a536375948a5373d2e28b520bf28b4a525394aca2817a626b01a0561976');
INSERT INTO public.history VALUES ('ef27ce5cac564629b39d8511cdf419cb', 1, NULL, 1111, '\x480d9d91dd6ee3201085df65ae4964634c825f255a21c063870a8305d8ab2acabb77dc48ddae76af7a61599cf939df8107380c010608c602838cbb2f3e45183a062ec5c9cf7ac7fc92f89784d5cc348313bf38ec9d71bd1492ab133f19d93b2b472ba49d3ad148da69c29cb2aff78526f26a4871f754306afb4e4aa9a61e860cd614bc3ba435a735e54335414fc6672a961476d44b81a139370c927d4357fd8e30b4ddb96ba5e05cc9be6fba5e7dab6a9bb638feb7874c761c755aab5f0c5d40cd1b32d8a229c5cf1169e8f68b6c37ebee26460ce47c7b7c3b13082113dc51a04ebb8d3356bdfc86419d9552b269af8a5fb91242e2e9cac0c78a79c28cd151106afb0ce2364d2495c21c9607c493fd6dd3feb181e3f22cfcc8ad3d5f94e808a813172ee8cff1d4727a8b7f0168ff1a8cc30563a5702d6b4849d354b0163d5a181e04f2c2a703c57832584c9e7d7c956f4732fa68aa84442b28c29c0de51fb5a9faf586cf0f215fc6f3', '\x480d858e410e83201444eff2d7c40805be7a95c61050aca48a446053e3dd8b1b93aeba9dccbc37074cd68e460f6f655c8a2a6d492fd0514e20e655ed3a59654254f3a78475850f86ad448a52206394400ec1eeca6cd98f77cfe76521a063742fbf5a9f2274cf0382763b74a0e1229b61d6dedbcb44e047222b291a46296f180a8aad38c9bd357fb6bcaa918b46b0076f6bc1199e7da1dbc9793b960fc5dd9f5f4bfc4c25', '\x480dab564a314a89cf2f2d494c4f55b2aa564a54b22a292a4dadd5514a2e850b47838474d212738a536375948a5373d2e28b520bf28b4a525394aca2817a626b01a0561976');
INSERT INTO public.history VALUES ('ef27ce5cac564629b39d8511cdf419cb', 2, NULL, 2268, '\x480d6d51d16ee32010fc179e896503c6c1bf125508f0daa1c26001765545f9f75b5fa4bb56ed136266776766f7411c844046128c259464387cf1299271a0c4a538fb451f905f10fb0741350bf6c0cc0607bd33ae974232756117237b67e56485b43317adc499262c29fb7a5fb1236f0611774f05a2b69f88946aea2948c996827727b4e5b4a57ca226e8d9f88c6449e100bd1632b64d4b49b2efe0aa3f808cbc69d5701d3897ac539c8b5e7ca1b54d7b9c7e2f429903269db6ea57832ba879074af6684af14b04ecbabda1f06eddddc40801b56f8f2f7fb482a6d1de4960a5dda705aa5e3fc8281bdeaa6ee8391f24eff8a0e072a5c4c70a79860cd161142cfb1bc5ed1a9d548c734a9e269ef4bb4cf75f869cebb3e4bb9a6a9452b2edae8a5d991242feaed63583121c4bb81898c097c1a563788d9f0670fe168c831562c5701d6d1149f35ca0163d59323ed0c8c8ce4be007633c29594d5e7c7cd1b73319d2d85542c21128b36483f9276daa7e5df1f90765f3c760', '\x480d858e410e83201444eff2d7c47cec47d4ab34868062255524829b1aef5edc9874d5ed64e6bd3960b47630ba7f2be35254694d7a86961383b82f6ad3c92a13a29a3e39c40265258957b26e50124a067b08765366ddfd70f7fc3ecf0c748ceee517eb5384f67940d06e8316345c64d34fda7b7b9918fc48aa02b1e4a2222244ded427bba7e6cf94f23d12b5281fd4a0a0529e5d86dbd1793be40b59dd9d5f00314bdb', '\x480dab564a314a89cf2f2d494c4f55b2aa564a54b22a292a4dadd5514a2e850b47838474d212738a536375948a5373d2e28b520bf28b4a525394aca2817a626b01a0561976');
INSERT INTO public.parts VALUES ('lab', 'config', 1, '{"subchannels":2,"max_pairs_per_subchannel":3,"feedback_bits":2,"thresholds_db":null,"d2d_outage":0.1,"cu_outage":0.1,"cu_power_dbm":10.0,"d2d_power_dbm":0.0,"noise_dbm":-114.0,"cu_min_rate_bps_hz":1.0,"bs_interference":{"kind":"none"},"algorithm":"rpa","policy":"proportional_fair","fairness_window_slots":100,"feedback_rounds":2,"report_ttl_s":null,"place_cus":true,"outer_loop":true}');
INSERT INTO public.parts VALUES ('lab', 'cu_gain_db', 1, '[[-140.0,-80.0],[-80.0,-140.0]]');
INSERT INTO public.parts VALUES ('lab', 'placement', 1, '[1,0]');
INSERT INTO public.parts VALUES ('lab', 'averages', 1, '{"a":4.131753219924056,"b":4.033839382556372}');
INSERT INTO public.parts VALUES ('lab', 'offsets_db', 1, '{"a":-1.5,"b":6.0}');
INSERT INTO public.parts VALUES ('lab', 'margins_db', 1, '[0.0,4.0]');
INSERT INTO public.parts VALUES ('lab', 'debts', 1, '[2.0,1.0]');
INSERT INTO public.parts VALUES ('lab', 'totals', 1, '{"slots":2,"granted":15.42761783315601,"delivered":0.0,"d2d_transmissions":2,"d2d_outages":2,"cu_transmissions":4,"cu_outages":2,"subchannels":4,"unprotected":0,"quantised_slots":2,"feedback_bits":28,"cus_heard":4,"cus_served":2,"delivered_by_pair":{}}');
INSERT INTO public.parts VALUES ('lab', 'totals_after', 1, '1');
INSERT INTO public.parts VALUES ('lab', 'layout', 1, '{"radius_m":null,"cus_m":[],"pairs":{},"emulated":[]}');
INSERT INTO public.parts VALUES ('lab', 'lease', 1, '[{"holder":"fleet","about":"","controller":null},0.0]');
INSERT INTO public.parts VALUES ('lab', 'controller', 1, '"mine"');
INSERT INTO public.reports VALUES ('lab', 'a', 1, '{"feedback":{"pair":"a","cqi":[2,3],"sinr_db":null,"backoff":1,"backoff_db":null,"slot":null,"ttl_s":60.0,"config_version":null,"placement_id":"34565145b641313c"},"received_at_s":0.0,"after_slot":2}');
INSERT INTO public.reports VALUES ('lab', 'b', 1, '{"feedback":{"pair":"b","cqi":[2,3],"sinr_db":null,"backoff":1,"backoff_db":null,"slot":null,"ttl_s":60.0,"config_version":null,"placement_id":"34565145b641313c"},"received_at_s":0.0,"after_slot":2}');
INSERT INTO public.station VALUES (1, '', 2);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.cells
    ADD CONSTRAINT cells_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.deleted
    ADD CONSTRAINT deleted_pkey PRIMARY KEY (uid);
ALTER TABLE ONLY public.gains
    ADD CONSTRAINT gains_pkey PRIMARY KEY (cell, name);
ALTER TABLE ONLY public.history
    ADD CONSTRAINT history_pkey PRIMARY KEY (uid, slot);
ALTER TABLE ONLY public.history
    ADD CONSTRAINT one_grant_per_key UNIQUE (uid, idempotency_key);
ALTER TABLE ONLY public.parts
    ADD CONSTRAINT parts_pkey PRIMARY KEY (cell, name);
ALTER TABLE ONLY public.reports
    ADD CONSTRAINT reports_pkey PRIMARY KEY (cell, name);
ALTER TABLE ONLY public.station
    ADD CONSTRAINT station_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.gains
    ADD CONSTRAINT gains_cell_fkey FOREIGN KEY (cell) REFERENCES public.cells(name) ON DELETE CASCADE;
ALTER TABLE ONLY public.parts
    ADD CONSTRAINT parts_cell_fkey FOREIGN KEY (cell) REFERENCES public.cells(name) ON DELETE CASCADE;
ALTER TABLE ONLY public.reports
    ADD CONSTRAINT reports_cell_fkey FOREIGN KEY (cell) REFERENCES public.cells(name) ON DELETE CASCADE;
