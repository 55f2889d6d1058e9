CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.calls (
    server text NOT NULL,
    channel text NOT NULL,
    text_channel text NOT NULL,
    started_at bigint NOT NULL
);
CREATE TABLE public.changes (
    id bigint NOT NULL,
    server text NOT NULL,
    channel text NOT NULL,
    key text NOT NULL,
    name text NOT NULL,
    at bigint NOT NULL,
    before json,
    after json,
    person text
);
CREATE SEQUENCE public.changes_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.changes_id_seq OWNED BY public.changes.id;
CREATE TABLE public.erasures (
    person text NOT NULL,
    at bigint NOT NULL
);
CREATE TABLE public.facts (
    id bigint NOT NULL,
    server text NOT NULL,
    person text NOT NULL,
    name text NOT NULL,
    text text NOT NULL,
    at bigint NOT NULL,
    shared boolean NOT NULL,
    embedding bytea,
    embedding_model text
);
CREATE SEQUENCE public.facts_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.facts_id_seq OWNED BY public.facts.id;
CREATE TABLE public.opt_outs (
    person text NOT NULL,
    at bigint NOT NULL
);
CREATE TABLE public.personas (
    server text NOT NULL,
    handle text NOT NULL,
    profile json NOT NULL
);
CREATE TABLE public.servers (
    server text NOT NULL,
    revision bigint NOT NULL
);
CREATE TABLE public.settings (
    server text NOT NULL,
    channel text NOT NULL,
    key text NOT NULL,
    value json NOT NULL
);
CREATE TABLE public.threads (
    id bigint NOT NULL,
    server text NOT NULL,
    channel text NOT NULL,
    handle text NOT NULL,
    name text NOT NULL,
    summary text NOT NULL,
    chosen_at bigint NOT NULL,
    summary_since bigint NOT NULL,
    summary_through bigint NOT NULL,
    erasures integer NOT NULL
);
CREATE SEQUENCE public.threads_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.threads_id_seq OWNED BY public.threads.id;
CREATE TABLE public.turns (
    id bigint NOT NULL,
    thread bigint NOT NULL,
    at bigint NOT NULL,
    name text NOT NULL,
    text text NOT NULL,
    "position" integer NOT NULL,
    event boolean NOT NULL,
    person text,
    embedding bytea,
    embedding_model text
);
CREATE SEQUENCE public.turns_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.turns_id_seq OWNED BY public.turns.id;
CREATE TABLE public.usage (
    server text NOT NULL,
    day date NOT NULL,
    provider text NOT NULL,
    model text NOT NULL,
    input_tokens bigint NOT NULL,
    cached_tokens bigint NOT NULL,
    output_tokens bigint NOT NULL,
    characters bigint NOT NULL,
    audio_in_seconds double precision NOT NULL,
    audio_out_seconds double precision NOT NULL,
    call_seconds double precision NOT NULL
);
ALTER TABLE ONLY public.changes ALTER COLUMN id SET DEFAULT nextval('public.changes_id_seq'::regclass);
ALTER TABLE ONLY public.facts ALTER COLUMN id SET DEFAULT nextval('public.facts_id_seq'::regclass);
ALTER TABLE ONLY public.threads ALTER COLUMN id SET DEFAULT nextval('public.threads_id_seq'::regclass);
ALTER TABLE ONLY public.turns ALTER COLUMN id SET DEFAULT nextval('public.turns_id_seq'::regclass);
INSERT INTO public.alembic_version VALUES ('0001');
INSERT INTO public.calls VALUES ('10', '11', '12', 1767268800000000);
INSERT INTO public.changes VALUES (1, '10', '', 'preset', 'Ada', 1797757940801760, NULL, '"embedded"', '1');
INSERT INTO public.changes VALUES (2, '10', '', 'wake.words', 'Ada', 1797757940811616, NULL, '["Zo\u00eb"]', '1');
INSERT INTO public.changes VALUES (3, '10', '11', 'wake.chime', 'Ada', 1797757940835965, NULL, 'false', '1');
INSERT INTO public.erasures VALUES ('3', 1767268800000000);
INSERT INTO public.facts VALUES (1, '10', '1', 'Ada', 'I like tea', 1797757940900053, false, '\x0000803f00000000', 'm');
INSERT INTO public.opt_outs VALUES ('2', 1797757940929642);
INSERT INTO public.personas VALUES ('10', 'pip', '{"name": "Pip", "instructions": "Be brief.", "about": "", "wake_words": [], "voices": {"embedded": "en-GB"}}');
INSERT INTO public.servers VALUES ('10', 4);
INSERT INTO public.settings VALUES ('10', '', 'preset', '"embedded"');
INSERT INTO public.settings VALUES ('10', '', 'wake.words', '["Zo\u00eb"]');
INSERT INTO public.settings VALUES ('10', '11', 'wake.chime', 'false');
INSERT INTO public.threads VALUES (1, '10', '11', 'main', 'main', 'Ada went camping.', 0, 1767268800000000, 1767268800000000, 0);
INSERT INTO public.turns VALUES (1, 1, 1767268800000000, 'Ada', 'We went camping.', 0, false, '1', NULL, NULL);
INSERT INTO public.turns VALUES (2, 1, 1767268800000000, '', 'Lovely.', 1, false, NULL, NULL, NULL);
INSERT INTO public.turns VALUES (3, 1, 1767268800000001, 'Ada', 'Roll a die.', 0, false, '1', NULL, NULL);
INSERT INTO public.turns VALUES (4, 1, 1767268800000001, '', 'You rolled 4.', 1, false, NULL, NULL, NULL);
INSERT INTO public.usage VALUES ('10', '2026-01-01', '', '', 0, 0, 0, 0, 0, 0, 61.5);
INSERT INTO public.usage VALUES ('10', '2026-01-01', 'OpenAI', 'm', 120, 0, 7, 0, 0, 0, 0);
SELECT pg_catalog.setval('public.changes_id_seq', 3, true);
SELECT pg_catalog.setval('public.facts_id_seq', 1, true);
SELECT pg_catalog.setval('public.threads_id_seq', 1, true);
SELECT pg_catalog.setval('public.turns_id_seq', 4, true);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.calls
    ADD CONSTRAINT pk_calls PRIMARY KEY (server);
ALTER TABLE ONLY public.changes
    ADD CONSTRAINT pk_changes PRIMARY KEY (id);
ALTER TABLE ONLY public.erasures
    ADD CONSTRAINT pk_erasures PRIMARY KEY (person);
ALTER TABLE ONLY public.facts
    ADD CONSTRAINT pk_facts PRIMARY KEY (id);
ALTER TABLE ONLY public.opt_outs
    ADD CONSTRAINT pk_opt_outs PRIMARY KEY (person);
ALTER TABLE ONLY public.personas
    ADD CONSTRAINT pk_personas PRIMARY KEY (server, handle);
ALTER TABLE ONLY public.servers
    ADD CONSTRAINT pk_servers PRIMARY KEY (server);
ALTER TABLE ONLY public.settings
    ADD CONSTRAINT pk_settings PRIMARY KEY (server, channel, key);
ALTER TABLE ONLY public.threads
    ADD CONSTRAINT pk_threads PRIMARY KEY (id);
ALTER TABLE ONLY public.turns
    ADD CONSTRAINT pk_turns PRIMARY KEY (id);
ALTER TABLE ONLY public.usage
    ADD CONSTRAINT pk_usage PRIMARY KEY (server, day, provider, model);
ALTER TABLE ONLY public.threads
    ADD CONSTRAINT uq_threads UNIQUE (server, channel, handle);
ALTER TABLE ONLY public.turns
    ADD CONSTRAINT uq_turns UNIQUE (thread, at, "position");
CREATE INDEX facts_search ON public.facts USING gin (to_tsvector('english'::regconfig, text));
CREATE INDEX ix_changes_person ON public.changes USING btree (person);
CREATE INDEX ix_changes_server ON public.changes USING btree (server, id);
CREATE INDEX ix_facts_person ON public.facts USING btree (person);
CREATE INDEX ix_facts_server ON public.facts USING btree (server);
CREATE INDEX ix_turns_person ON public.turns USING btree (person);
CREATE INDEX turns_search ON public.turns USING gin (to_tsvector('english'::regconfig, text));
ALTER TABLE ONLY public.turns
    ADD CONSTRAINT fk_turns_thread FOREIGN KEY (thread) REFERENCES public.threads(id) ON DELETE CASCADE;
