//! Connects to PostgreSQL. libpq itself reads the `PG*` variables, the password file and TLS settings.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char};
use std::path::Path;

use diesel::{Connection, ConnectionError, PgConnection};

use crate::db::DatabaseUrl;
use crate::error::{Error, Result};

/// Where Debian, Ubuntu and Red Hat put the socket. The bundled libpq looks only in /tmp.
const PACKAGED_SOCKETS: &str = "/var/run/postgresql";
const CONNECT_SECONDS: &str = "30";

type Options = BTreeMap<String, String>;

pub(super) fn connect(url: &DatabaseUrl, text: &str) -> Result<PgConnection> {
    let malformed = |reason: &str| {
        Error::usage(format!("{url} is not a valid PostgreSQL URL: {}", url.scrub(reason.trim()))).with_help(
            "write postgres://user:password@host:5432/database, with any of @ / ? # % in the password percent-encoded",
        )
    };
    if has_stray_at(text) {
        return Err(malformed("it has an @ that does not end the user and password"));
    }
    let mut options = parse(text).map_err(|reason| malformed(&reason))?;
    add_defaults(&mut options, |name| std::env::var(name).ok().filter(|value| !value.is_empty()), Path::exists);
    PgConnection::establish(&keyword_list(&options)).map_err(|error| {
        let reason = match error {
            ConnectionError::BadConnection(reason) => reason,
            other => other.to_string(),
        };
        let mut lines: Vec<&str> = reason.lines().filter(|line| !line.starts_with('\t')).collect();
        // libpq tries with TLS and then without, and reports both.
        lines.dedup();
        Error::database(format!("cannot connect to {url}: {}", url.scrub(&lines.join("; ")))).with_help(help(&reason))
    })
}

/// libpq would take part of such a password for a host's name, and ask a name server about it.
fn has_stray_at(text: &str) -> bool {
    let Some(rest) = text.strip_prefix("postgres://").or_else(|| text.strip_prefix("postgresql://")) else {
        return false;
    };
    let after_user = rest.split_once('@').filter(|(user, _)| !user.contains('/')).map_or(rest, |(_, after)| after);
    after_user.split('?').next().is_some_and(|host_and_database| host_and_database.contains('@'))
}

fn help(reason: &str) -> &'static str {
    let says = |words: &str| reason.contains(words);
    if says("password") {
        "check the user and the password, which can be in the URL, in PGPASSWORD or in ~/.pgpass"
    } else if says("database") && says("does not exist") {
        "check the database's name, or create it with createdb"
    } else if says("role") || says("pg_hba.conf") || says("authentication") {
        "check the user's name, and that the server's pg_hba.conf lets it in from here"
    } else if says("SSL") || says("certificate") {
        "check sslmode and sslrootcert, and the server's certificate"
    } else {
        "check the host and the port, and that the server is running and accepts connections"
    }
}

fn add_defaults(options: &mut Options, variable: impl Fn(&str) -> Option<String>, exists: impl Fn(&Path) -> bool) {
    options.entry("fallback_application_name".into()).or_insert_with(|| "xmap".into());
    let given = |options: &Options, key: &str, name: &str| options.get(key).cloned().or_else(|| variable(name));
    // A service's settings would lose to any that are added here.
    if given(options, "service", "PGSERVICE").is_some() {
        return;
    }
    if given(options, "connect_timeout", "PGCONNECT_TIMEOUT").is_none() {
        options.insert("connect_timeout".into(), CONNECT_SECONDS.into());
    }
    if given(options, "host", "PGHOST").or_else(|| given(options, "hostaddr", "PGHOSTADDR")).is_none() {
        let socket = format!(".s.PGSQL.{}", given(options, "port", "PGPORT").unwrap_or_else(|| "5432".into()));
        if exists(&Path::new(PACKAGED_SOCKETS).join(socket)) {
            options.insert("host".into(), PACKAGED_SOCKETS.into());
        }
    }
}

fn keyword_list(options: &Options) -> String {
    let pair =
        |(key, value): (&String, &String)| format!("{key}='{}'", value.replace('\\', "\\\\").replace('\'', "\\'"));
    options.iter().map(pair).collect::<Vec<_>>().join(" ")
}

/// The options that a URL or keyword list states, as libpq reads them.
#[allow(unsafe_code)]
fn parse(text: &str) -> Result<Options, String> {
    let text = CString::new(text).map_err(|_| "it holds a zero byte")?;
    let mut reason: *mut c_char = std::ptr::null_mut();
    let mut options = Options::new();
    // SAFETY: libpq returns an array that ends at a null keyword, or null and perhaps a message. The
    // strings are copied, and each allocation is then freed once, by the function that libpq names.
    unsafe {
        let copy = |text: *const c_char| (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into_owned());
        let first = pq_sys::PQconninfoParse(text.as_ptr(), &mut reason);
        if first.is_null() {
            let message = copy(reason).unwrap_or_default();
            pq_sys::PQfreemem(reason.cast());
            return Err(message);
        }
        let mut option = first;
        while let Some(keyword) = copy((*option).keyword) {
            options.extend(copy((*option).val).map(|value| (keyword, value)));
            option = option.add(1);
        }
        pq_sys::PQconninfoFree(first);
    }
    Ok(options)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn host(url: &str, variables: &[(&str, &str)]) -> Option<String> {
        let mut options = parse(url).unwrap();
        let variable = |name: &str| variables.iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string());
        add_defaults(&mut options, variable, |path| path == Path::new("/var/run/postgresql/.s.PGSQL.5433"));
        options.remove("host")
    }

    #[test]
    fn the_packaged_socket_is_used_only_when_nothing_names_a_host() {
        assert_eq!(host("postgres:///shop?port=5433", &[]).as_deref(), Some(PACKAGED_SOCKETS));
        assert_eq!(host("postgres:///shop", &[("PGPORT", "5433")]).as_deref(), Some(PACKAGED_SOCKETS));
        assert_eq!(host("postgres:///shop", &[]), None);
        assert_eq!(host("postgres:///shop?port=5433", &[("PGHOST", "db")]), None);
        assert_eq!(host("postgres:///shop?port=5433&service=shop", &[]), None);
        assert_eq!(host("postgres://db:5433/shop", &[]).as_deref(), Some("db"));
    }

    #[test]
    fn a_password_that_could_pass_for_a_host_is_noticed() {
        for url in ["postgres://ann:a@b@db/shop", "postgres://ann:a@b/c@db/shop", "postgresql://ann:12/c@db"] {
            assert!(has_stray_at(url), "{url}");
        }
        for url in ["postgres://ann:a%40b@db/shop", "postgres://db/shop?user=ann@corp", "host=db password=a@b@c"] {
            assert!(!has_stray_at(url), "{url}");
        }
    }

    #[test]
    fn options_survive_being_written_as_a_keyword_list() {
        let options = parse("postgres://ann:a%27b%5C%20c@db/shop?sslmode=require").unwrap();
        assert_eq!(options["password"], "a'b\\ c");
        assert_eq!(parse(&keyword_list(&options)).unwrap(), options);
    }
}
