BEGIN TRANSACTION;
CREATE TABLE buses (name TEXT PRIMARY KEY, last_minute_s INTEGER, memory TEXT NOT NULL);
INSERT INTO "buses" VALUES('b',NULL,'{"rain": 8.2}');
INSERT INTO "buses" VALUES('a',1659952920,'{"rain": 8.3}');
CREATE TABLE minutes (
        id INTEGER PRIMARY KEY AUTOINCREMENT,  -- never reused, so a late ack cannot delete a newer row
        start_s INTEGER NOT NULL,              -- UTC, or monotonic time while boot_id is set
        boot_id TEXT,
        draft_of TEXT,                         -- the bus that is still sampling this minute
        count INTEGER NOT NULL,
        readings BLOB NOT NULL                 -- zlib of JSON [[device, interval_s, values], ...]
    );
INSERT INTO "minutes" VALUES(2,1659952800,NULL,NULL,1,X'78018B8E56CA4D2D3154D23133D0A9562AC84F54B2B23030A88D8D05005D6E0738');
INSERT INTO "minutes" VALUES(3,1659952860,NULL,NULL,1,X'78018B8E56CA4D2D3154D23133D0A9562AC84F54B2B23034A88D8D05005D730739');
INSERT INTO "minutes" VALUES(4,120,'boot',NULL,1,X'78018B8E56CA4D2D3154D23133D0A9562AC84F54B2B23032A88D8D05005D78073A');
INSERT INTO "minutes" VALUES(5,1659952920,NULL,'a',1,X'78018B8E56CA4D2D3154D23133D0A9562AC84F54B2B23036A88D8D05005D7D073B');
CREATE INDEX drafts ON minutes (draft_of) WHERE draft_of IS NOT NULL;
CREATE INDEX unstamped ON minutes (boot_id) WHERE boot_id IS NOT NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('minutes',5);
COMMIT;
PRAGMA user_version = 1;
