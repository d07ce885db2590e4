//! Arrow IPC, as a file, also called Feather, or as a stream.

use std::io::BufReader;

use arrow_array::RecordBatchReader;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::SchemaRef;

use super::extent::{self, StreamEnd};
use super::guarded;
use super::held::stream_failed;
use super::mend::Mending;
use super::slices::{Batches, Table};
use crate::input::keys::{Field, Shape};
use crate::input::reading::Reading;
use crate::input::source::Part;
use crate::note::Remark;
use crate::support::job::{Error, Result};

const FORMAT: &str = "Arrow IPC";

pub(super) fn fields(part: &Part, reading: &Reading, shape: &mut Shape) -> Result<Vec<Field>> {
    let fields = open(part, reading)?.fields(reading, shape)?;
    let is_joined = if part.head(6)? == b"ARROW1" {
        extent::is_joined_arrow(part).map_err(Error::reading)?
    } else {
        let end = extent::stream_end(part).map_err(Error::reading)?;
        if end == StreamEnd::WithoutMark {
            shape.note(&part.name, Remark::NoEndMark);
        }
        end == StreamEnd::Early
    };
    if is_joined {
        shape.find_flaw(super::joined(part, "Arrow stream or file"));
    }
    Ok(fields)
}

pub(crate) fn open(part: &Part, reading: &Reading) -> Result<Table> {
    let is_file = part.head(6)? == b"ARROW1";
    let (schema, batches) = read(part, is_file)?;
    let rows = || read(part, is_file)?.1.map(|batch| Ok(batch?.num_rows() as u64)).sum();
    Ok(Table {
        name: part.name.clone(),
        partition: part.partition.clone(),
        mending: Mending::new(&schema, std::iter::empty(), rows, reading.rules)?,
        schema,
        batches,
        bytes: part.len(),
    })
}

fn read(part: &Part, is_file: bool) -> Result<(SchemaRef, Batches)> {
    let bytes = BufReader::new(part.file().map_err(Error::reading)?);
    let mut reader: Box<dyn RecordBatchReader + Send> = if is_file {
        Box::new(guarded(FORMAT, || FileReader::try_new(bytes, None))?)
    } else {
        Box::new(guarded(FORMAT, || StreamReader::try_new(bytes, None))?)
    };
    let schema = reader.schema();
    Ok((
        schema,
        Box::new(std::iter::from_fn(move || guarded(FORMAT, || reader.next().transpose()).transpose())),
    ))
}

/// Copies a stream, which can be read only once, to a temporary file.
pub(crate) fn spool(name: String, stream: impl RecordBatchReader) -> Result<Part> {
    use arrow_ipc::writer::StreamWriter;
    let unwritten = |error| match error {
        arrow_schema::ArrowError::IoError(_, error) => Error::spooling(error),
        error => Error::input(format!("this stream cannot be kept ({error}); make a table of it")).at(&name),
    };
    let file = tempfile::tempfile().map_err(Error::spooling)?;
    let mut writer = StreamWriter::try_new_buffered(&file, &stream.schema()).map_err(unwritten)?;
    for batch in stream {
        writer.write(&batch.map_err(|error| stream_failed(error).at(&name))?).map_err(unwritten)?;
    }
    writer.finish().and_then(|()| writer.flush()).map_err(unwritten)?;
    drop(writer);
    Part::of_file(name, file)
}
