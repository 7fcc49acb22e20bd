-- xmap's catalog. docs/catalog.md describes every column.

CREATE TABLE xmlSysFormat (
  formatVersion integer NOT NULL
);
INSERT INTO xmlSysFormat VALUES (1);

-- Each value opens a block of row ids: a loader uses all of it, and a plain INSERT the first.
CREATE SEQUENCE xmlSysIds INCREMENT 100000;
CREATE SEQUENCE xmlSysDocumentIds;

CREATE TABLE xmlSysMappings (
  mappingId    bigint NOT NULL,
  version      integer NOT NULL,
  mappingName  text NOT NULL,
  isCurrent    boolean NOT NULL,
  appliedAt    timestamptz NOT NULL DEFAULT CURRENT_TIMESTAMP,
  roots        text NOT NULL,
  settings     text NOT NULL,
  sidecar      text,
  PRIMARY KEY (mappingId, version)
);
CREATE UNIQUE INDEX xmlSysMappings_current ON xmlSysMappings (mappingName) WHERE isCurrent;

CREATE TABLE xmlSysSchemas (
  mappingId    bigint NOT NULL,
  version      integer NOT NULL,
  fileNo       integer NOT NULL,
  location     text NOT NULL,
  isEntry      boolean NOT NULL,
  links        text NOT NULL,
  content      text NOT NULL,
  PRIMARY KEY (mappingId, version, fileNo)
);

CREATE TABLE xmlSysClasses (
  classId      integer PRIMARY KEY,
  className    text NOT NULL,
  mappingId    bigint NOT NULL,
  dbSchema     text,
  kind         text NOT NULL,
  baseClassId  integer,
  isExisting   boolean NOT NULL,
  origin       text NOT NULL,
  description  text,
  rowType      text
);

CREATE TABLE xmlSysColumns (
  classId      integer NOT NULL,
  columnNo     integer NOT NULL,
  columnName   text NOT NULL,
  columnType   text NOT NULL,
  role         text NOT NULL,
  isDeclared   boolean NOT NULL,
  isNotNull    boolean NOT NULL,
  isIndexed    boolean NOT NULL,
  checks       text,
  origin       text NOT NULL,
  description  text,
  objectTypes  text,
  PRIMARY KEY (classId, columnNo)
);

CREATE TABLE xmlSysKeys (
  classId          integer NOT NULL,
  keyNo            integer NOT NULL,
  kind             text NOT NULL,
  columnNos        text NOT NULL,
  targetClassId    integer,
  targetColumnNos  text,
  rule             text,
  PRIMARY KEY (classId, keyNo)
);

CREATE TABLE xmlSysElements (
  elementId     integer NOT NULL UNIQUE,
  elementName   text NOT NULL,
  flag          text NOT NULL,
  classId       integer,
  columnNo      integer,
  namespace     text,
  path          text,
  origin        text NOT NULL,
  mappingId     bigint NOT NULL,
  nodeNo        integer NOT NULL,
  nodeKey       bigint NOT NULL,
  memberOf      integer,
  memberNo      integer,
  memberRank    bigint NOT NULL,
  occurs        text NOT NULL,
  contentNo     integer,
  valueType     text,
  defaultValue  text,
  details       text,
  PRIMARY KEY (mappingId, nodeNo)
);

CREATE TABLE xmlSysAttributes (
  elementId      integer NOT NULL,
  attributeNo    integer,
  attributeName  text NOT NULL,
  flag           text NOT NULL,
  classId        integer,
  columnNo       integer,
  namespace      text,
  path           text,
  origin         text NOT NULL,
  mappingId      bigint NOT NULL,
  nodeNo         integer NOT NULL,
  nodeKey        bigint NOT NULL,
  memberOf       integer,
  memberRank     bigint NOT NULL,
  occurs         text NOT NULL,
  contentNo      integer,
  valueType      text,
  defaultValue   text,
  details        text,
  PRIMARY KEY (mappingId, nodeNo)
);

CREATE TABLE xmlSysRelationships (
  parentId        integer,
  childId         integer PRIMARY KEY,
  cardinality     text NOT NULL,
  flag            text NOT NULL,
  isOrdered       text NOT NULL,
  parentClassId   integer,
  parentColumnNo  integer,
  childClassId    integer NOT NULL,
  childColumnNo   integer,
  parentLink      text,
  childLink       text,
  linkClassId     integer,
  role            text,
  parentKey       text,
  childKey        text,
  mappingId       bigint NOT NULL
);

CREATE TABLE xmlSysContents (
  mappingId       bigint NOT NULL,
  contentNo       integer NOT NULL,
  typeNo          integer NOT NULL,
  classId         integer NOT NULL,
  path            text,
  kind            text,
  valueClassId    integer,
  valueColumnNo   integer,
  valueType       text,
  defaultValue    text,
  markupClassId   integer,
  markupColumnNo  integer,
  typeName        text,
  typeLabel       text,
  typeClassId     integer,
  typeColumnNo    integer,
  typeContentNo   integer,
  PRIMARY KEY (mappingId, contentNo, typeNo)
);

CREATE TABLE xmlSysDocuments (
  documentId    bigint PRIMARY KEY DEFAULT nextval('xmlSysDocumentIds'),
  documentName  text NOT NULL UNIQUE,
  mappingId     bigint NOT NULL,
  hash          text NOT NULL,
  size          bigint NOT NULL,
  storedAt      timestamptz NOT NULL DEFAULT CURRENT_TIMESTAMP,
  rootKey       bigint NOT NULL,
  rootId        bigint NOT NULL,
  rowCount      bigint NOT NULL,
  form          text NOT NULL
);

CREATE TABLE xmlSysRowSets (
  mappingId     bigint NOT NULL,
  setNo         integer NOT NULL,
  classId       integer NOT NULL,
  nodeNo        integer,
  path          text,
  rowCondition  text,
  loadOrder     integer,
  PRIMARY KEY (mappingId, setNo)
);

CREATE TABLE xmlSysFills (
  mappingId     bigint NOT NULL,
  setNo         integer NOT NULL,
  fillNo        integer NOT NULL,
  columnNo      integer,
  kind          text NOT NULL,
  source        text,
  valueType     text,
  defaultValue  text,
  reading       text,
  expression    text,
  rowCondition  text,
  PRIMARY KEY (mappingId, setNo, fillNo)
);

CREATE TABLE xmlSysJoins (
  mappingId      bigint NOT NULL,
  setNo          integer NOT NULL,
  joinNo         integer NOT NULL,
  parentClassId  integer NOT NULL,
  parentKey      text NOT NULL,
  childClassId   integer NOT NULL,
  childKey       text NOT NULL,
  isInverse      boolean NOT NULL,
  PRIMARY KEY (mappingId, setNo, joinNo)
);

CREATE TABLE xmlSysReferences (
  mappingId       bigint NOT NULL,
  referenceNo     integer NOT NULL,
  classId         integer NOT NULL,
  columnNo        integer NOT NULL,
  targetClassId   integer NOT NULL,
  targetColumnNo  integer NOT NULL,
  scope           text,
  PRIMARY KEY (mappingId, referenceNo)
);

CREATE TABLE xmlSysPending (
  name      text NOT NULL,
  dbSchema  text,
  step      integer NOT NULL
);

CREATE VIEW xmlSysPaths AS
  SELECT n.path, t.className AS tableName, c.columnName, c.columnType,
    CASE WHEN n.origin = 'default' OR c.origin = 'sidecar' THEN coalesce(c.origin, n.origin) ELSE n.origin END AS origin,
    n.flag, n.namespace, t.dbSchema, m.mappingName
  FROM (SELECT mappingId, path, namespace, flag, origin, classId, columnNo FROM xmlSysElements
    UNION ALL SELECT mappingId, path, namespace, flag, origin, classId, columnNo FROM xmlSysAttributes) n
  JOIN xmlSysMappings m ON m.mappingId = n.mappingId AND m.isCurrent
  LEFT JOIN xmlSysClasses t ON t.classId = n.classId
  LEFT JOIN xmlSysColumns c ON c.classId = n.classId AND c.columnNo = n.columnNo
  WHERE n.path IS NOT NULL;
