//! Arrow IPC, as a file, also called Feather, or as a stream.

use std::io::BufReader;

use arrow_array::RecordBatchReader;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::SchemaRef;

use super::guarded;
use super::mend::Mending;
use super::slices::{Batches, Table};
use crate::reconcile::input::reading::Reading;
use crate::reconcile::input::source::Part;
use crate::reconcile::note::Remark;
use crate::reconcile::support::job::{Error, Result};
use crate::reconcile::support::spill::FileAt;

const FORMAT: &str = "Arrow IPC";

pub(crate) fn open(part: &Part, reading: &Reading) -> Result<Table> {
    let is_file = part.head(6)? == b"ARROW1";
    let (schema, batches) = read(part, is_file)?;
    let rows = || read(part, is_file)?.1.map(|batch| Ok(batch?.num_rows() as u64)).sum();
    let is_ended = is_file || part.ends_with(b"\xff\xff\xff\xff\0\0\0\0");
    Ok(Table {
        name: part.name.clone(),
        partition: part.partition.clone(),
        mending: Mending::new(&schema, std::iter::empty(), rows, reading.rules)?,
        schema,
        batches,
        bytes: part.len(),
        note: (!is_ended).then_some(Remark::NoEndMark),
    })
}

fn read(part: &Part, is_file: bool) -> Result<(SchemaRef, Batches)> {
    let bytes = BufReader::new(FileAt::new(part.file().map_err(Error::reading)?, 0));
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
#[cfg(feature = "unstable-arrow")]
pub(crate) fn spool(name: String, stream: impl RecordBatchReader) -> Result<Part> {
    use arrow_ipc::writer::StreamWriter;
    let unwritten = |error| match error {
        arrow_schema::ArrowError::IoError(_, error) => Error::spooling(error),
        error => Error::input(format!("this stream cannot be kept ({error}); make a table of it")).at(&name),
    };
    let file = tempfile::tempfile().map_err(Error::spooling)?;
    let mut writer = StreamWriter::try_new_buffered(&file, &stream.schema()).map_err(unwritten)?;
    for batch in stream {
        let failed = |error| {
            Error::input(format!("the stream failed ({error}); make it run by itself, and try again"))
        };
        writer.write(&batch.map_err(|error| failed(error).at(&name))?).map_err(unwritten)?;
    }
    writer.finish().and_then(|()| writer.flush()).map_err(unwritten)?;
    drop(writer);
    Part::of_file(name, file)
}
