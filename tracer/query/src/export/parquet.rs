//! Parquet: a row for each record.

use std::io::Write;
use std::mem;
use std::sync::Arc;

use anyhow::{Context, Result};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;
use syndicate_runtime::trace::Record;
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::json::write_record;
use syndicate_tracer_format::line::Line;
use syndicate_tracer_store::steps::causes;

use super::{Exporter, Run};

/// The numbers are signed, since Spark reads unsigned ones as decimals.
const SCHEMA: &str = "message record {
    required binary run (STRING);
    required int64 step;
    optional int64 time_ns;
    required binary actor (STRING);
    required binary name (STRING);
    required binary kind (STRING);
    optional int64 cause;
    required group causes (LIST) { repeated group list { required int64 element; } }
    required binary text (STRING);
    required binary record (STRING);
    optional binary remote_run (STRING);
    optional int64 remote_step;
}";

/// A row group is written once it takes about this much memory.
const GROUP_BYTES: usize = 32 << 20;
/// What a row takes besides its text.
const ROW_BYTES: usize = 400;

struct Row {
    step: i64,
    time: Option<i64>,
    actor: ByteArray,
    name: ByteArray,
    kind: ByteArray,
    cause: Option<i64>,
    causes: Vec<i64>,
    text: ByteArray,
    record: ByteArray,
    remote: Option<(ByteArray, i64)>,
}

pub struct Parquet<W: Write + Send> {
    file: SerializedFileWriter<W>,
    run: ByteArray,
    rows: Vec<Row>,
    bytes: usize,
}

struct Columns<'a, W: Write + Send>(SerializedRowGroupWriter<'a, W>, &'a [Row]);

impl<W: Write + Send> Columns<'_, W> {
    fn write<T: DataType>(
        &mut self,
        values: &[T::T],
        defined: Option<&[i16]>,
        repeated: Option<&[i16]>,
    ) -> Result<()> {
        let mut column = self.0.next_column()?.context("the schema lacks a column")?;
        column.typed::<T>().write_batch(values, defined, repeated)?;
        Ok(column.close()?)
    }

    fn required<T: DataType>(&mut self, get: impl Fn(&Row) -> T::T) -> Result<()> {
        self.write::<T>(&Vec::from_iter(self.1.iter().map(get)), None, None)
    }

    fn optional<T: DataType>(&mut self, get: impl Fn(&Row) -> Option<T::T>) -> Result<()> {
        let defined = Vec::from_iter(self.1.iter().map(|row| i16::from(get(row).is_some())));
        self.write::<T>(&Vec::from_iter(self.1.iter().filter_map(get)), Some(&defined), None)
    }

    fn list(&mut self, get: impl Fn(&Row) -> &[i64]) -> Result<()> {
        let (mut values, mut defined, mut repeated) = (Vec::new(), Vec::new(), Vec::new());
        for list in self.1.iter().map(get) {
            values.extend_from_slice(list);
            // An empty list still takes one level.
            for at in 0..list.len().max(1) {
                defined.push(i16::from(!list.is_empty()));
                repeated.push(i16::from(at > 0));
            }
        }
        self.write::<Int64Type>(&values, Some(&defined), Some(&repeated))
    }
}

impl<W: Write + Send> Parquet<W> {
    pub fn new(out: W, run: &Run) -> Result<Parquet<W>> {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let schema = Arc::new(parse_message_type(SCHEMA)?);
        let file = SerializedFileWriter::new(out, schema, Arc::new(properties))?;
        Ok(Parquet { file, run: run.id.as_str().into(), rows: Vec::new(), bytes: 0 })
    }

    fn flush(&mut self) -> Result<()> {
        if mem::take(&mut self.bytes) == 0 {
            return Ok(());
        }
        let rows = mem::take(&mut self.rows);
        let mut columns = Columns(self.file.next_row_group()?, &rows);
        columns.required::<ByteArrayType>(|_| self.run.clone())?;
        columns.required::<Int64Type>(|row| row.step)?;
        columns.optional::<Int64Type>(|row| row.time)?;
        columns.required::<ByteArrayType>(|row| row.actor.clone())?;
        columns.required::<ByteArrayType>(|row| row.name.clone())?;
        columns.required::<ByteArrayType>(|row| row.kind.clone())?;
        columns.optional::<Int64Type>(|row| row.cause)?;
        columns.list(|row| &row.causes)?;
        columns.required::<ByteArrayType>(|row| row.text.clone())?;
        columns.required::<ByteArrayType>(|row| row.record.clone())?;
        columns.optional::<ByteArrayType>(|row| Some(row.remote.as_ref()?.0.clone()))?;
        columns.optional::<Int64Type>(|row| Some(row.remote.as_ref()?.1))?;
        columns.0.close()?;
        Ok(())
    }
}

impl<W: Write + Send> Exporter for Parquet<W> {
    fn record(&mut self, record: &Record, shown: bool, cast: &Cast) -> Result<()> {
        if !shown {
            return Ok(());
        }
        let signed = |number: u64| i64::try_from(number).unwrap_or(i64::MAX);
        let mut causes = Vec::from_iter(causes(record).map(|step| signed(step.get())));
        causes.sort_unstable();
        causes.dedup();
        let mut json = Vec::new();
        write_record(record, &mut json);
        json.pop_if(|last| *last == b'\n');
        let row = Row {
            step: signed(record.step.get()),
            time: record.time.map(|time| signed(time.nanos())),
            actor: record.actor.to_string().into_bytes().into(),
            name: cast.label(&record.actor).into_bytes().into(),
            kind: record.kind.name().into(),
            cause: record.cause.map(|step| signed(step.get())),
            causes,
            text: format!("{:#}", Line::new(record, cast)).into_bytes().into(),
            record: json.into(),
            remote: record
                .sending()
                .map(|it| (format!("{:032x}", it.run).as_str().into(), signed(it.step.get()))),
        };
        self.bytes += ROW_BYTES + row.name.len() + row.text.len() + row.record.len();
        self.rows.push(row);
        if self.bytes < GROUP_BYTES { Ok(()) } else { self.flush() }
    }

    fn finish(mut self) -> Result<Vec<String>> {
        self.flush()?;
        self.file.close()?;
        Ok(Vec::new())
    }
}
