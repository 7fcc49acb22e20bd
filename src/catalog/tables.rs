//! The catalog's tables as diesel knows them. The migrations under `catalog/` create them.
//!
//! Diesel quotes names, so they are given in lower case: PostgreSQL has folded them, and SQLite ignores case.

diesel::table! {
    #[sql_name = "xmlsysformat"]
    format (format_version) {
        #[sql_name = "formatversion"] format_version -> Integer,
    }
}

diesel::table! {
    #[sql_name = "xmlsysmappings"]
    mappings (mapping_id, version) {
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        version -> Integer,
        #[sql_name = "mappingname"] mapping_name -> Text,
        #[sql_name = "iscurrent"] is_current -> Bool,
        roots -> Text,
        settings -> Text,
        sidecar -> Nullable<Text>,
    }
}

diesel::table! {
    #[sql_name = "xmlsysschemas"]
    schemas (mapping_id, version, file_no) {
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        version -> Integer,
        #[sql_name = "fileno"] file_no -> Integer,
        location -> Text,
        #[sql_name = "isentry"] is_entry -> Bool,
        links -> Text,
        content -> Text,
    }
}

diesel::table! {
    #[sql_name = "xmlsysclasses"]
    classes (class_id) {
        #[sql_name = "classid"] class_id -> Integer,
        #[sql_name = "classname"] class_name -> Text,
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        #[sql_name = "dbschema"] db_schema -> Nullable<Text>,
        kind -> Text,
        #[sql_name = "baseclassid"] base_class_id -> Nullable<Integer>,
        #[sql_name = "isexisting"] is_existing -> Bool,
        origin -> Text,
        description -> Nullable<Text>,
        #[sql_name = "rowtype"] row_type -> Nullable<Text>,
    }
}

diesel::table! {
    #[sql_name = "xmlsyscolumns"]
    columns (class_id, column_no) {
        #[sql_name = "classid"] class_id -> Integer,
        #[sql_name = "columnno"] column_no -> Integer,
        #[sql_name = "columnname"] column_name -> Text,
        #[sql_name = "columntype"] column_type -> Text,
        role -> Text,
        #[sql_name = "isdeclared"] is_declared -> Bool,
        #[sql_name = "isnotnull"] is_not_null -> Bool,
        #[sql_name = "isindexed"] is_indexed -> Bool,
        checks -> Nullable<Text>,
        origin -> Text,
        description -> Nullable<Text>,
        #[sql_name = "objecttypes"] object_types -> Nullable<Text>,
    }
}

diesel::table! {
    #[sql_name = "xmlsyskeys"]
    keys (class_id, key_no) {
        #[sql_name = "classid"] class_id -> Integer,
        #[sql_name = "keyno"] key_no -> Integer,
        kind -> Text,
        #[sql_name = "columnnos"] column_nos -> Text,
        #[sql_name = "targetclassid"] target_class_id -> Nullable<Integer>,
        #[sql_name = "targetcolumnnos"] target_column_nos -> Nullable<Text>,
        rule -> Nullable<Text>,
    }
}

diesel::table! {
    #[sql_name = "xmlsyselements"]
    elements (mapping_id, node_no) {
        #[sql_name = "elementid"] element_id -> Integer,
        #[sql_name = "elementname"] name -> Text,
        flag -> Text,
        #[sql_name = "classid"] class_id -> Nullable<Integer>,
        #[sql_name = "columnno"] column_no -> Nullable<Integer>,
        namespace -> Nullable<Text>,
        path -> Nullable<Text>,
        origin -> Text,
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        #[sql_name = "nodeno"] node_no -> Integer,
        #[sql_name = "nodekey"] node_key -> BigInt,
        #[sql_name = "memberof"] member_of -> Nullable<Integer>,
        #[sql_name = "memberno"] member_no -> Nullable<Integer>,
        #[sql_name = "memberrank"] member_rank -> BigInt,
        occurs -> Text,
        #[sql_name = "contentno"] content_no -> Nullable<Integer>,
        #[sql_name = "valuetype"] value_type -> Nullable<Text>,
        #[sql_name = "defaultvalue"] default_value -> Nullable<Text>,
        details -> Nullable<Text>,
    }
}

diesel::table! {
    #[sql_name = "xmlsysattributes"]
    attributes (mapping_id, node_no) {
        #[sql_name = "elementid"] element_id -> Integer,
        #[sql_name = "attributeno"] member_no -> Nullable<Integer>,
        #[sql_name = "attributename"] name -> Text,
        flag -> Text,
        #[sql_name = "classid"] class_id -> Nullable<Integer>,
        #[sql_name = "columnno"] column_no -> Nullable<Integer>,
        namespace -> Nullable<Text>,
        path -> Nullable<Text>,
        origin -> Text,
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        #[sql_name = "nodeno"] node_no -> Integer,
        #[sql_name = "nodekey"] node_key -> BigInt,
        #[sql_name = "memberof"] member_of -> Nullable<Integer>,
        #[sql_name = "memberrank"] member_rank -> BigInt,
        occurs -> Text,
        #[sql_name = "contentno"] content_no -> Nullable<Integer>,
        #[sql_name = "valuetype"] value_type -> Nullable<Text>,
        #[sql_name = "defaultvalue"] default_value -> Nullable<Text>,
        details -> Nullable<Text>,
    }
}

diesel::table! {
    #[sql_name = "xmlsysrelationships"]
    relationships (child_id) {
        #[sql_name = "parentid"] parent_id -> Nullable<Integer>,
        #[sql_name = "childid"] child_id -> Integer,
        cardinality -> Text,
        flag -> Text,
        #[sql_name = "isordered"] is_ordered -> Text,
        #[sql_name = "parentclassid"] parent_class_id -> Nullable<Integer>,
        #[sql_name = "parentcolumnno"] parent_column_no -> Nullable<Integer>,
        #[sql_name = "childclassid"] child_class_id -> Integer,
        #[sql_name = "childcolumnno"] child_column_no -> Nullable<Integer>,
        #[sql_name = "parentlink"] parent_link -> Nullable<Text>,
        #[sql_name = "childlink"] child_link -> Nullable<Text>,
        #[sql_name = "linkclassid"] link_class_id -> Nullable<Integer>,
        role -> Nullable<Text>,
        #[sql_name = "parentkey"] parent_key -> Nullable<Text>,
        #[sql_name = "childkey"] child_key -> Nullable<Text>,
        #[sql_name = "mappingid"] mapping_id -> BigInt,
    }
}

diesel::table! {
    #[sql_name = "xmlsyscontents"]
    contents (mapping_id, content_no, type_no) {
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        #[sql_name = "contentno"] content_no -> Integer,
        #[sql_name = "typeno"] type_no -> Integer,
        #[sql_name = "classid"] class_id -> Integer,
        path -> Nullable<Text>,
        kind -> Nullable<Text>,
        #[sql_name = "valueclassid"] value_class_id -> Nullable<Integer>,
        #[sql_name = "valuecolumnno"] value_column_no -> Nullable<Integer>,
        #[sql_name = "valuetype"] value_type -> Nullable<Text>,
        #[sql_name = "defaultvalue"] default_value -> Nullable<Text>,
        #[sql_name = "markupclassid"] markup_class_id -> Nullable<Integer>,
        #[sql_name = "markupcolumnno"] markup_column_no -> Nullable<Integer>,
        #[sql_name = "typename"] type_name -> Nullable<Text>,
        #[sql_name = "typelabel"] type_label -> Nullable<Text>,
        #[sql_name = "typeclassid"] type_class_id -> Nullable<Integer>,
        #[sql_name = "typecolumnno"] type_column_no -> Nullable<Integer>,
        #[sql_name = "typecontentno"] type_content_no -> Nullable<Integer>,
    }
}

diesel::table! {
    #[sql_name = "xmlsysdocuments"]
    documents (document_id) {
        #[sql_name = "documentid"] document_id -> BigInt,
        #[sql_name = "documentname"] document_name -> Text,
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        hash -> Text,
        size -> BigInt,
        #[sql_name = "storedat"] stored_at -> Text,
        #[sql_name = "rootkey"] root_key -> BigInt,
        #[sql_name = "rootid"] root_id -> BigInt,
        #[sql_name = "rowcount"] row_count -> BigInt,
        form -> Text,
    }
}

diesel::table! {
    #[sql_name = "xmlsyspending"]
    pending (name) {
        name -> Text,
        #[sql_name = "dbschema"] db_schema -> Nullable<Text>,
        step -> Integer,
    }
}

diesel::table! {
    #[sql_name = "xmlsysrowsets"]
    row_sets (mapping_id, set_no) {
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        #[sql_name = "setno"] set_no -> Integer,
        #[sql_name = "classid"] class_id -> Integer,
        #[sql_name = "nodeno"] node_no -> Nullable<Integer>,
        path -> Nullable<Text>,
        #[sql_name = "rowcondition"] row_condition -> Nullable<Text>,
        #[sql_name = "loadorder"] load_order -> Nullable<Integer>,
    }
}

diesel::table! {
    #[sql_name = "xmlsysfills"]
    fills (mapping_id, set_no, fill_no) {
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        #[sql_name = "setno"] set_no -> Integer,
        #[sql_name = "fillno"] fill_no -> Integer,
        #[sql_name = "columnno"] column_no -> Nullable<Integer>,
        kind -> Text,
        source -> Nullable<Text>,
        #[sql_name = "valuetype"] value_type -> Nullable<Text>,
        #[sql_name = "defaultvalue"] default_value -> Nullable<Text>,
        reading -> Nullable<Text>,
        expression -> Nullable<Text>,
        #[sql_name = "rowcondition"] row_condition -> Nullable<Text>,
    }
}

diesel::table! {
    #[sql_name = "xmlsysjoins"]
    joins (mapping_id, set_no, join_no) {
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        #[sql_name = "setno"] set_no -> Integer,
        #[sql_name = "joinno"] join_no -> Integer,
        #[sql_name = "parentclassid"] parent_class_id -> Integer,
        #[sql_name = "parentkey"] parent_key -> Text,
        #[sql_name = "childclassid"] child_class_id -> Integer,
        #[sql_name = "childkey"] child_key -> Text,
        #[sql_name = "isinverse"] is_inverse -> Bool,
    }
}

diesel::table! {
    #[sql_name = "xmlsysreferences"]
    references (mapping_id, reference_no) {
        #[sql_name = "mappingid"] mapping_id -> BigInt,
        #[sql_name = "referenceno"] reference_no -> Integer,
        #[sql_name = "classid"] class_id -> Integer,
        #[sql_name = "columnno"] column_no -> Integer,
        #[sql_name = "targetclassid"] target_class_id -> Integer,
        #[sql_name = "targetcolumnno"] target_column_no -> Integer,
        scope -> Nullable<Text>,
    }
}
