-- A database as version 0.1.0 left it when its runner was killed, from pg_dump. Every later version must open it,
-- so never record it again.
CREATE TABLE public.boam_locks (
    shard_id character varying(50) NOT NULL,
    address character varying(255) NOT NULL,
    acquired_at timestamp without time zone NOT NULL
);
CREATE TABLE public.boam_messages (
    id bigint NOT NULL,
    rowid bigint NOT NULL,
    message_id character varying(255),
    shard_id character varying(50) NOT NULL,
    entity_type character varying(150) NOT NULL,
    entity_id character varying(255) NOT NULL,
    kind integer NOT NULL,
    tag character varying(50),
    payload text,
    headers text,
    trace_id character varying(32),
    span_id character varying(16),
    sampled boolean,
    processed boolean DEFAULT false NOT NULL,
    request_id bigint NOT NULL,
    reply_id bigint,
    last_reply_id bigint,
    last_read timestamp without time zone,
    deliver_at bigint
);
CREATE SEQUENCE public.boam_messages_rowid_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.boam_messages_rowid_seq OWNED BY public.boam_messages.rowid;
CREATE TABLE public.boam_migrations (
    migration_id integer NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    name text NOT NULL
);
CREATE TABLE public.boam_replies (
    id bigint NOT NULL,
    rowid bigint NOT NULL,
    kind integer,
    request_id bigint NOT NULL,
    payload text NOT NULL,
    sequence integer,
    acked boolean DEFAULT false NOT NULL
);
CREATE SEQUENCE public.boam_replies_rowid_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.boam_replies_rowid_seq OWNED BY public.boam_replies.rowid;
CREATE TABLE public.boam_runner_migrations (
    migration_id integer NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    name text NOT NULL
);
CREATE TABLE public.boam_runners (
    machine_id integer NOT NULL,
    address character varying(255) NOT NULL,
    runner text NOT NULL,
    healthy boolean DEFAULT true NOT NULL,
    last_heartbeat timestamp without time zone DEFAULT now() NOT NULL
);
CREATE SEQUENCE public.boam_runners_machine_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.boam_runners_machine_id_seq OWNED BY public.boam_runners.machine_id;
CREATE TABLE public.ledgers (
    key text NOT NULL,
    ids text NOT NULL
);
ALTER TABLE ONLY public.boam_messages ALTER COLUMN rowid SET DEFAULT nextval('public.boam_messages_rowid_seq'::regclass);
ALTER TABLE ONLY public.boam_replies ALTER COLUMN rowid SET DEFAULT nextval('public.boam_replies_rowid_seq'::regclass);
ALTER TABLE ONLY public.boam_runners ALTER COLUMN machine_id SET DEFAULT nextval('public.boam_runners_machine_id_seq'::regclass);
INSERT INTO public.boam_messages VALUES (260738559001260032, 1, NULL, 'default:72', 'boam/ledgers', 'acme', 0, 'at_least_once', '{"format":1,"head":"CgYDa2V5BgRhY21lBgRzYXZlAwYHY29tbWFuZAoGBm1ldGhvZAYEY2FsbAYEbmFtZQYKbGVkZ2VyLmFkZAsL","values":["AA==","CQEAAAAGCGFuc3dlcmVk"]}', '{}', '87705829ef9fb3f2ea01ab051de88830', '9b6a5ed9758ca9e6', true, true, 260738559001260032, NULL, 260738559470735360, '2026-12-21 12:01:56.810101', NULL);
INSERT INTO public.boam_messages VALUES (260738559525548032, 2, NULL, 'default:173', 'boam/ledgers', 'busy', 0, 'at_least_once', '{"format":1,"head":"CgYDa2V5BgRidXN5BgRzYXZlAwYHY29tbWFuZAoGBm1ldGhvZAYEY2FsbAYEbmFtZQYMbGVkZ2VyLnN0aWNrCws=","values":["AA==","CQIAAAAGB3J1bm5pbmcGDzEyNy4wLjAuMTo0MDYwNQ=="]}', '{}', '44f67b54f1164580bd969e107c80e460', 'a6c15ccfc1668836', true, false, 260738559525548032, NULL, NULL, '2026-12-21 12:01:56.890838', NULL);
INSERT INTO public.boam_messages VALUES (260738561135824896, 3, NULL, 'default:72', 'boam/ledgers', 'acme', 0, 'at_least_once', '{"format":1,"head":"CgYDa2V5BgRhY21lBgRzYXZlAwYHY29tbWFuZAoGBm1ldGhvZAYEY2FsbAYEbmFtZQYKbGVkZ2VyLmFkZAYHdGltZW91dASgDwAACws=","values":["AA==","CQEAAAAGB3dhaXRpbmc="]}', '{}', '3ff9d06de1d7330eee84666109d3200d', 'dc83f8773b898bdd', true, false, 260738561135824896, NULL, NULL, NULL, NULL);
INSERT INTO public.boam_messages VALUES (260738580077301760, 4, NULL, 'default:184', 'boam/ledgers', '#5ad9780b14ec9f9b1fa873716973f2ad510eb2a78dade59b5c94b16d3b76ef5e', 0, 'at_least_once', '{"format":1,"head":"CgYDa2V5Bg1hIGtleSwgaGFzaGVkBgRzYXZlAwYHY29tbWFuZAoGBm1ldGhvZAYEZXhlYwYHdGltZW91dASgDwAABgR0ZXh0Bh1sZWRnZXIuYWRkKCd0eXBlZCcgYXMgc3RyaW5nKQYIbGFuZ3VhZ2UGCnR5cGVzY3JpcHQLCw==","values":["AA=="]}', '{}', '30268dae52f9ccb22ee352983682ac95', 'e84405e0a35136fb', true, false, 260738580077301760, NULL, NULL, NULL, NULL);
INSERT INTO public.boam_migrations VALUES (1, '2026-12-21 12:01:48.759732+00', 'create_tables');
INSERT INTO public.boam_migrations VALUES (2, '2026-12-21 12:01:48.759732+00', 'entity_type_size');
INSERT INTO public.boam_migrations VALUES (3, '2026-12-21 12:01:48.759732+00', 'pg_messages_rowid_index');
INSERT INTO public.boam_migrations VALUES (4, '2026-12-21 12:01:48.759732+00', 'mssql_lookup_indexes');
INSERT INTO public.boam_migrations VALUES (5, '2026-12-21 12:01:48.759732+00', 'retention_index');
INSERT INTO public.boam_migrations VALUES (6, '2026-12-21 12:01:48.759732+00', 'address_index');
INSERT INTO public.boam_replies VALUES (260738559470735360, 1, 0, 260738559001260032, '{"_tag":"Success","value":{"ok":true,"bytes":"Bg8xMjcuMC4wLjE6NDA2MDU="}}', NULL, false);
INSERT INTO public.boam_runner_migrations VALUES (1, '2026-12-21 12:01:48.589981+00', 'create_tables');
INSERT INTO public.boam_runners VALUES (1, '127.0.0.1:40605', '{"address":{"host":"127.0.0.1","port":40605},"groups":["default"],"weight":1}', true, '2026-12-21 12:01:56.861677');
INSERT INTO public.ledgers VALUES ('acme', '["saved","answered"]');
SELECT pg_catalog.setval('public.boam_messages_rowid_seq', 4, true);
SELECT pg_catalog.setval('public.boam_replies_rowid_seq', 1, true);
SELECT pg_catalog.setval('public.boam_runners_machine_id_seq', 1, true);
ALTER TABLE ONLY public.boam_locks
    ADD CONSTRAINT boam_locks_pkey PRIMARY KEY (shard_id);
ALTER TABLE ONLY public.boam_messages
    ADD CONSTRAINT boam_messages_message_id_key UNIQUE (message_id);
ALTER TABLE ONLY public.boam_messages
    ADD CONSTRAINT boam_messages_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.boam_migrations
    ADD CONSTRAINT boam_migrations_pkey PRIMARY KEY (migration_id);
ALTER TABLE ONLY public.boam_replies
    ADD CONSTRAINT boam_replies_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.boam_replies
    ADD CONSTRAINT boam_replies_request_id_kind_key UNIQUE (request_id, kind);
ALTER TABLE ONLY public.boam_replies
    ADD CONSTRAINT boam_replies_request_id_sequence_key UNIQUE (request_id, sequence);
ALTER TABLE ONLY public.boam_runner_migrations
    ADD CONSTRAINT boam_runner_migrations_pkey PRIMARY KEY (migration_id);
ALTER TABLE ONLY public.boam_runners
    ADD CONSTRAINT boam_runners_address_key UNIQUE (address);
ALTER TABLE ONLY public.boam_runners
    ADD CONSTRAINT boam_runners_pkey PRIMARY KEY (machine_id);
ALTER TABLE ONLY public.ledgers
    ADD CONSTRAINT ledgers_pkey PRIMARY KEY (key);
CREATE INDEX boam_messages_address_idx ON public.boam_messages USING btree (entity_type, entity_id, tag);
CREATE INDEX boam_messages_request_id_idx ON public.boam_messages USING btree (request_id);
CREATE INDEX boam_messages_retention_idx ON public.boam_messages USING btree (entity_type, processed, last_reply_id);
CREATE INDEX boam_messages_rowid_idx ON public.boam_messages USING btree (rowid);
CREATE INDEX boam_messages_shard_idx ON public.boam_messages USING btree (shard_id, processed, last_read, deliver_at);
CREATE INDEX boam_replies_request_lookup_idx ON public.boam_replies USING btree (request_id, kind, acked);
