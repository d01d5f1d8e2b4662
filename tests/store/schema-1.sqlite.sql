BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('d2dcell_1');
CREATE TABLE cells (
	name VARCHAR(64) NOT NULL, 
	uid VARCHAR(32) NOT NULL, 
	stamp BIGINT NOT NULL, 
	config_version BIGINT NOT NULL, 
	revision BIGINT NOT NULL, 
	inputs_revision BIGINT NOT NULL, 
	last_slot BIGINT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "cells" VALUES('default','33b5b6f42e5c4026af1fd0c19740d9dd',0,1,0,0,0);
INSERT INTO "cells" VALUES('lab','f759f93bffec4267886ddbd5af5ea30b',7,2,5,3,1);
CREATE TABLE gains (
	cell VARCHAR(64) NOT NULL, 
	name VARCHAR(64) NOT NULL, 
	stamp BIGINT NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (cell, name), 
	FOREIGN KEY(cell) REFERENCES cells (name) ON DELETE CASCADE
);
INSERT INTO "gains" VALUES('lab','a',2,'[-120.0,-121.0]');
INSERT INTO "gains" VALUES('lab','b',2,'[-122.0,-123.0]');
CREATE TABLE parts (
	cell VARCHAR(64) NOT NULL, 
	name VARCHAR(64) NOT NULL, 
	stamp BIGINT NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (cell, name), 
	FOREIGN KEY(cell) REFERENCES cells (name) ON DELETE CASCADE
);
INSERT INTO "parts" VALUES('lab','config',1,'{"subchannels":2,"max_pairs_per_subchannel":3,"feedback_bits":2,"thresholds_db":null,"d2d_outage":0.1,"cu_outage":0.1,"cu_power_dbm":10.0,"d2d_power_dbm":0.0,"noise_dbm":-114.0,"cu_min_rate_bps_hz":1.0,"bs_interference":{"kind":"samples","samples_dbm":[-110.0,-111.0,-112.0,-113.0,-114.0,-115.0,-116.0,-117.0,-118.0]},"algorithm":"rpa","policy":"proportional_fair","fairness_window_slots":100,"feedback_rounds":2,"report_ttl_s":null}');
INSERT INTO "parts" VALUES('lab','cu_gain_db',2,'[-80.0,-140.0]');
INSERT INTO "parts" VALUES('lab','averages',6,'{"a":1.860705844215137}');
INSERT INTO "parts" VALUES('lab','totals',7,'{"slots":1,"granted":6.658211482751795,"delivered":6.658211482751795,"d2d_transmissions":1,"d2d_outages":0,"cu_transmissions":1,"cu_outages":0,"subchannels":2,"unprotected":1,"quantised_slots":1,"feedback_bits":8,"delivered_by_pair":{"a":6.658211482751795}}');
INSERT INTO "parts" VALUES('lab','layout',4,'{"radius_m":500.0,"cus_m":[[5.0,6.0],[7.0,8.0]],"pairs":{"a":{"dtx_m":[1.0,2.0],"drx_m":[3.0,4.0]}},"emulated":[]}');
CREATE TABLE reports (
	cell VARCHAR(64) NOT NULL, 
	name VARCHAR(64) NOT NULL, 
	stamp BIGINT NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (cell, name), 
	FOREIGN KEY(cell) REFERENCES cells (name) ON DELETE CASCADE
);
INSERT INTO "reports" VALUES('lab','a',3,'{"feedback":{"pair":"a","cqi":[2,1],"sinr_db":null,"backoff":1,"backoff_db":null,"slot":1,"config_version":null},"received_at_s":1797640339.3118439}');
CREATE TABLE slots (
	cell VARCHAR(64) NOT NULL, 
	slot BIGINT NOT NULL, 
	idempotency_key VARCHAR(200), 
	document TEXT NOT NULL, 
	PRIMARY KEY (cell, slot), 
	CONSTRAINT one_slot_per_key UNIQUE (cell, idempotency_key), 
	FOREIGN KEY(cell) REFERENCES cells (name) ON DELETE CASCADE
);
INSERT INTO "slots" VALUES('lab',1,'first','{"cell":"lab","revision":3,"config_version":2,"algorithm":"rpa","policy":"proportional_fair","solve_ms":0.31018099980428815,"feedback_bits_total":8,"sum_rate_bps_hz":6.658211482751795,"upper_bound_bps_hz":null,"objective":4.074585234905427,"objective_bound":4.074585234905427,"proved_optimal":true,"assignments":[{"pair":"a","subchannel":0,"rate_bps_hz":6.658211482751795}],"unassigned":[{"pair":"b","reason":"no_feedback"}],"subchannels":[{"subchannel":0,"pairs":["a"],"budget_mw":9.998601892829446e-8,"interference_mw":1e-12,"cu_protected":true},{"subchannel":1,"pairs":[],"budget_mw":-1.3881071705534969e-11,"interference_mw":0.0,"cu_protected":false}],"slot":1,"granted_at_s":1797640340.3918505,"refined":["a"],"d2d_outage":{"a":false},"cu_outage":[false,true]}');
CREATE TABLE station (
	id INTEGER NOT NULL, 
	probe TEXT NOT NULL, 
	retired_version BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "station" VALUES(1,'',0);
COMMIT;
