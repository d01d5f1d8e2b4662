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
CREATE TABLE public.gains (
    cell character varying(64) NOT NULL,
    name character varying(64) NOT NULL,
    stamp bigint NOT NULL,
    document text NOT NULL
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
CREATE TABLE public.slots (
    cell character varying(64) NOT NULL,
    slot bigint NOT NULL,
    idempotency_key character varying(200),
    document text NOT NULL
);
CREATE TABLE public.station (
    id integer NOT NULL,
    probe text NOT NULL,
    retired_version bigint NOT NULL
);
INSERT INTO public.alembic_version VALUES ('d2dcell_1');
INSERT INTO public.cells VALUES ('default', '4a66bdd31a904dbcaa0fdfee5d600d60', 0, 1, 0, 0, 0);
INSERT INTO public.cells VALUES ('lab', '4feab930ec11454e9629a4209fcab4a4', 7, 2, 5, 3, 1);
INSERT INTO public.gains VALUES ('lab', 'a', 2, '[-120.0,-121.0]');
INSERT INTO public.gains VALUES ('lab', 'b', 2, '[-122.0,-123.0]');
INSERT INTO public.parts VALUES ('lab', 'config', 1, '{"subchannels":2,"max_pairs_per_subchannel":3,"feedback_bits":2,"thresholds_db":null,"d2d_outage":0.1,"cu_outage":0.1,"cu_power_dbm":10.0,"d2d_power_dbm":0.0,"noise_dbm":-114.0,"cu_min_rate_bps_hz":1.0,"bs_interference":{"kind":"samples","samples_dbm":[-110.0,-111.0,-112.0,-113.0,-114.0,-115.0,-116.0,-117.0,-118.0]},"algorithm":"rpa","policy":"proportional_fair","fairness_window_slots":100,"feedback_rounds":2,"report_ttl_s":null}');
INSERT INTO public.parts VALUES ('lab', 'cu_gain_db', 2, '[-80.0,-140.0]');
INSERT INTO public.parts VALUES ('lab', 'layout', 4, '{"radius_m":500.0,"cus_m":[[5.0,6.0],[7.0,8.0]],"pairs":{"a":{"dtx_m":[1.0,2.0],"drx_m":[3.0,4.0]}},"emulated":[]}');
INSERT INTO public.parts VALUES ('lab', 'averages', 6, '{"a":1.860705844215137}');
INSERT INTO public.parts VALUES ('lab', 'totals', 7, '{"slots":1,"granted":6.658211482751795,"delivered":6.658211482751795,"d2d_transmissions":1,"d2d_outages":0,"cu_transmissions":1,"cu_outages":0,"subchannels":2,"unprotected":1,"quantised_slots":1,"feedback_bits":8,"delivered_by_pair":{"a":6.658211482751795}}');
INSERT INTO public.reports VALUES ('lab', 'a', 3, '{"feedback":{"pair":"a","cqi":[2,1],"sinr_db":null,"backoff":1,"backoff_db":null,"slot":1,"config_version":null},"received_at_s":1797640344.4157376}');
INSERT INTO public.slots VALUES ('lab', 1, 'first', '{"cell":"lab","revision":3,"config_version":2,"algorithm":"rpa","policy":"proportional_fair","solve_ms":0.31093300003703916,"feedback_bits_total":8,"sum_rate_bps_hz":6.658211482751795,"upper_bound_bps_hz":null,"objective":4.074585234905427,"objective_bound":4.074585234905427,"proved_optimal":true,"assignments":[{"pair":"a","subchannel":0,"rate_bps_hz":6.658211482751795}],"unassigned":[{"pair":"b","reason":"no_feedback"}],"subchannels":[{"subchannel":0,"pairs":["a"],"budget_mw":9.998601892829446e-8,"interference_mw":1e-12,"cu_protected":true},{"subchannel":1,"pairs":[],"budget_mw":-1.3881071705534969e-11,"interference_mw":0.0,"cu_protected":false}],"slot":1,"granted_at_s":1797640345.269408,"refined":["a"],"d2d_outage":{"a":false},"cu_outage":[false,true]}');
INSERT INTO public.station VALUES (1, '', 0);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.cells
    ADD CONSTRAINT cells_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.gains
    ADD CONSTRAINT gains_pkey PRIMARY KEY (cell, name);
ALTER TABLE ONLY public.slots
    ADD CONSTRAINT one_slot_per_key UNIQUE (cell, idempotency_key);
ALTER TABLE ONLY public.parts
    ADD CONSTRAINT parts_pkey PRIMARY KEY (cell, name);
ALTER TABLE ONLY public.reports
    ADD CONSTRAINT reports_pkey PRIMARY KEY (cell, name);
ALTER TABLE ONLY public.slots
    ADD CONSTRAINT slots_pkey PRIMARY KEY (cell, slot);
ALTER TABLE ONLY public.station
    ADD CONSTRAINT station_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.gains
    ADD CONSTRAINT gains_cell_fkey FOREIGN KEY (cell) REFERENCES public.cells(name) ON DELETE CASCADE;
ALTER TABLE ONLY public.parts
    ADD CONSTRAINT parts_cell_fkey FOREIGN KEY (cell) REFERENCES public.cells(name) ON DELETE CASCADE;
ALTER TABLE ONLY public.reports
    ADD CONSTRAINT reports_cell_fkey FOREIGN KEY (cell) REFERENCES public.cells(name) ON DELETE CASCADE;
ALTER TABLE ONLY public.slots
    ADD CONSTRAINT slots_cell_fkey FOREIGN KEY (cell) REFERENCES public.cells(name) ON DELETE CASCADE;
