//! `xmap init`: writes a mapping to start from.

mod from_db;

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::options::{MappingArgs, ReadingArgs};
use super::output::{cannot_write, counted};
use super::{Context, Status};
use crate::analyze::{Analysis, Surroundings, analyze, annotated_schema, commented_sidecar};
use crate::api;
use crate::error::{Error, Result};
use crate::front::sidecar::{Sidecar, Texts};
use crate::front::vendor::plain_schema;
use crate::front::{Overrides, Request, is_sidecar, read_mapping};
use crate::mapping::Validation;

const EXAMPLES: &str = "\
Examples:
  xmap init orders.xsd                       write mapping.toml
  xmap init ubl.xsd --samples invoices/      map only what these invoices use
  xmap init --infer exports/                 infer a schema too, from these documents
  xmap init orders.dad                       convert a mapping of SQL Server, DB2 or Oracle
  xmap init orders.xsd --annotate            write orders.annotated.xsd
  xmap init --from-db vendor                 write vendor.xsd for tables that exist";

/// Write a commented mapping.toml that shows what the default rules chose
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Init {
    /// An XML Schema, a DTD, a document that stands for its DOCTYPE, or another product's mapping
    #[arg(required_unless_present_any = ["infer", "from_db"])]
    schema: Option<PathBuf>,

    /// Write an annotated TABLE.xsd for this table and those that foreign keys lead to (repeatable)
    #[arg(long, value_name = "TABLE")]
    #[arg(conflicts_with_all = ["schema", "infer", "annotate", "root", "catalog", "samples", "lax", "name"])]
    from_db: Vec<String>,

    /// With --from-db, write a DTD and a sidecar instead
    #[arg(long, requires = "from_db", conflicts_with_all = ["schema", "infer"])]
    dtd: bool,

    /// Infer a schema from these files or folders, and write it beside the mapping
    #[arg(long, value_name = "INPUT", num_args = 1..)]
    #[arg(conflicts_with_all = ["schema", "annotate", "root", "catalog", "samples"])]
    infer: Vec<PathBuf>,

    /// The file to write, or - for standard output [default: mapping.toml]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Write the choices into a copy of the schema instead, by default NAME.annotated.xsd beside it
    #[arg(long, conflicts_with_all = ["samples", "lax"])]
    annotate: bool,

    /// Overwrite the file if it exists
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    mapping: MappingArgs,

    #[command(flatten)]
    reading: ReadingArgs,
}

impl Init {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        if !self.from_db.is_empty() {
            return self.map_tables(context);
        }
        let Some(schema) = &self.schema else { return self.infer(context) };
        if is_sidecar(schema) {
            let message = format!("{} is a mapping already", schema.display());
            return Err(Error::usage(message).with_help("give init the schema"));
        }
        let overrides = self.mapping.clone().overrides(self.reading.reading(None)?.limits);
        let request = read_mapping(schema, &overrides)?;
        let analysis = analyze(&request, Surroundings::default())?;
        let default = if self.annotate { schema.with_extension("annotated.xsd") } else { "mapping.toml".into() };
        let path = self.output.clone().unwrap_or(default);
        let mut beside = String::new();
        let (text, summary) = if let Some(translation) = &request.translation {
            let settings = Self::settings(schema, &overrides, &analysis, path.parent().unwrap_or(Path::new("")))?;
            let mut settings = Sidecar { keep_identity: request.directives.keep_identity, ..settings };
            if let Some(written) = self.write_plain_schema(&request, &path, &mut settings)? {
                beside = format!("{} and ", written.display());
            }
            let file = schema.file_name().unwrap_or_default().to_string_lossy();
            (translation.to_sidecar(settings, &file)?, format!("converted from {}", translation.source))
        } else if self.annotate {
            let (text, count) = annotated_schema(&request, &analysis)?;
            (text, counted(count as u64, "new annotation"))
        } else {
            let settings = Self::settings(schema, &overrides, &analysis, path.parent().unwrap_or(Path::new("")))?;
            (commented_sidecar(&settings, &analysis)?, counted(analysis.mapping.tables.len() as u64, "table"))
        };
        analysis.notices.iter().for_each(|notice| context.out.notice(notice));
        match (path == Path::new("-"), context.out.json) {
            (true, true) => context.out.record(&json!({ "text": text })),
            (true, false) => context.out.write_all(text.as_bytes()).map_err(cannot_write)?,
            (false, _) => {
                self.write(&path, &text)?;
                let file = path.display().to_string();
                context.out.say(format!("wrote {beside}{file} ({summary}); edit it, then run: xmap apply {file}"));
                if context.out.json {
                    context.out.record(&json!({ "file": file, "tables": analysis.mapping.tables.len() }));
                }
            }
        }
        Ok(Status::Done)
    }

    /// Writes a schema that the samples fit, and a sidecar for it.
    fn infer(&self, context: &mut Context) -> Result<Status> {
        let path = self.output.clone().unwrap_or("mapping.toml".into());
        if !is_sidecar(&path) {
            return Err(Error::usage("--infer writes a sidecar and, beside it, the schema")
                .with_help("give -o a file whose name ends in .toml"));
        }
        let reading = self.reading.reading(None)?;
        let inferred = api::infer(&context.database.inputs(&self.infer), &reading, self.mapping.name.as_deref())?;
        let overrides = Overrides { limits: reading.limits, ..Overrides::default() };
        let request = api::with_sidecar(&inferred, |sidecar| read_mapping(sidecar, &overrides))?;
        let analysis = analyze(&request, Surroundings::default())?;
        let mut files: Vec<_> =
            inferred.files.into_iter().map(|(name, text)| (path.with_file_name(name), text)).collect();
        files.push((path.clone(), commented_sidecar(&inferred.sidecar, &analysis)?));
        if let Some((taken, _)) = files.iter().find(|(path, _)| path.exists() && !self.force) {
            return Err(exists_already(taken));
        }
        files.iter().try_for_each(|(path, text)| self.write(path, text))?;
        analysis.notices.iter().for_each(|notice| context.out.notice(notice));
        let names: Vec<_> = files.iter().map(|(path, _)| path.display().to_string()).collect();
        let (file, tables) = (path.display().to_string(), analysis.mapping.tables.len());
        let summary = counted(tables as u64, "table");
        context.out.say(format!("wrote {} ({summary}); edit them, then run: xmap apply {file}", names.join(", ")));
        if context.out.json {
            context.out.record(&json!({ "file": file, "schemas": names[..names.len() - 1], "tables": tables }));
        }
        Ok(Status::Done)
    }

    /// Writes another product's schema without its annotations, beside the sidecar. Where that
    /// would take several files, the sidecar names the original and passes over them.
    fn write_plain_schema(&self, request: &Request, sidecar: &Path, settings: &mut Sidecar) -> Result<Option<PathBuf>> {
        if self.annotate {
            let error = Error::usage("--annotate cannot convert another product's mapping");
            return Err(error.with_help("leave it out, to get a schema and a sidecar"));
        }
        let plain = plain_schema(&request.schema, &request.sources)?.filter(|_| sidecar != Path::new("-"));
        let Some((extension, text)) = plain else {
            settings.vendor_annotations = Some(false);
            return Ok(None);
        };
        if sidecar.exists() && !self.force {
            return Err(exists_already(sidecar));
        }
        let stem = self.schema.as_deref().and_then(Path::file_stem).unwrap_or_default().to_string_lossy();
        let name = format!("{stem}.converted.{extension}");
        let path = sidecar.with_file_name(&name);
        self.write(&path, &text)?;
        settings.schema = Some(Texts::One(name));
        Ok(Some(path))
    }

    /// The top-level keys of a sidecar in `folder`.
    fn settings(schema: &Path, overrides: &Overrides, analysis: &Analysis, folder: &Path) -> Result<Sidecar> {
        let paths = |paths: &[PathBuf]| -> Result<Option<Texts>> {
            let texts = paths.iter().map(|path| relative(path, folder)).collect::<Result<Vec<_>>>()?;
            Ok(Some(Texts::Many(texts)).filter(|_| !paths.is_empty()))
        };
        let mapping = &analysis.mapping;
        let mut roots = overrides.roots.clone();
        if roots.is_empty() && mapping.roots.len() <= 10 {
            roots.extend(mapping.roots.iter().map(|&root| mapping.node(root).name.local().to_owned()));
        }
        Ok(Sidecar {
            name: Some(mapping.name.clone()),
            schema: Some(Texts::One(relative(schema, folder)?)),
            catalog: paths(&overrides.catalogs)?,
            root: Some(roots).filter(|roots| !roots.is_empty()).map(Texts::Many),
            samples: paths(&overrides.samples)?,
            validation: overrides.lax.then_some(Validation::Lax),
            ..Sidecar::default()
        })
    }

    fn write(&self, path: &Path, text: &str) -> Result<()> {
        let schema = self.schema.as_ref().and_then(|schema| fs::canonicalize(schema).ok());
        if schema.is_some() && fs::canonicalize(path).ok() == schema {
            return Err(
                Error::usage("init does not overwrite the schema itself").with_help("name another file with -o")
            );
        }
        let file = OpenOptions::new().write(true).create(true).truncate(true).create_new(!self.force).open(path);
        file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => exists_already(path),
            _ => Error::database(format!("cannot write {}: {error}", path.display())),
        })
    }
}

fn exists_already(path: &Path) -> Error {
    Error::usage(format!("{} exists already", path.display()))
        .with_help("name another file with -o, or overwrite it with --force")
}

/// `path` as seen from `folder`, with `/`. An absolute path stays so unless it lies below the folder.
fn relative(path: &Path, folder: &Path) -> Result<String> {
    let trouble = |error: io::Error| Error::database(format!("cannot find the folder {}: {error}", folder.display()));
    let base = fs::canonicalize(Path::new(".").join(folder)).map_err(trouble)?;
    let target = fs::canonicalize(".").map_err(trouble)?.join(path);
    let common = base.components().zip(target.components()).take_while(|(one, other)| one == other).count();
    let ups = base.components().count() - common;
    if (path.is_absolute() && ups > 0) || common == 0 {
        return Ok(target.display().to_string());
    }
    let steps = std::iter::repeat_n(Component::ParentDir, ups).chain(target.components().skip(common));
    let text = steps.map(|step| step.as_os_str().to_string_lossy()).collect::<Vec<_>>().join("/");
    Ok(if text.is_empty() { ".".to_owned() } else { text })
}
