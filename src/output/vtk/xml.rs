//! The parts that all of VTK's XML files share.

use std::io::{Result, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;

use crate::output::markup::escaped;

pub(super) trait Number: bytemuck::Pod {
    const TYPE: &str;
}

impl Number for f32 {
    const TYPE: &str = "Float32";
}

impl Number for f64 {
    const TYPE: &str = "Float64";
}

impl Number for i32 {
    const TYPE: &str = "Int32";
}

impl Number for i64 {
    const TYPE: &str = "Int64";
}

pub(super) fn document(
    file: &mut dyn Write,
    kind: &str,
    attributes: &str,
    contents: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        file,
        r#"<VTKFile type="{kind}" version="1.0" byte_order="{order}" header_type="UInt64">"#
    )?;
    writeln!(file, "<{kind}{attributes}>")?;
    contents(file)?;
    writeln!(file, "</{kind}>\n</VTKFile>")
}

pub(super) fn array<T: Number>(
    file: &mut dyn Write,
    name: &str,
    components: usize,
    values: &[T],
) -> Result<()> {
    let (kind, name) = (T::TYPE, escaped(name));
    writeln!(
        file,
        r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary">"#
    )?;
    binary(file, bytemuck::cast_slice(values))?;
    writeln!(file, "\n</DataArray>")
}

pub(super) fn strings(file: &mut dyn Write, name: &str, values: &[String]) -> Result<()> {
    let count = values.len();
    writeln!(
        file,
        r#"<Array type="String" Name="{name}" NumberOfTuples="{count}" format="binary">"#
    )?;
    let ended: String = values.iter().map(|value| value.replace('\0', " ") + "\0").collect();
    binary(file, ended.as_bytes())?;
    writeln!(file, "\n</Array>")
}

/// The length and then the bytes, as one run of Base64.
fn binary(file: &mut dyn Write, bytes: &[u8]) -> Result<()> {
    let mut encoder = EncoderWriter::new(file, &STANDARD);
    encoder.write_all(&(bytes.len() as u64).to_ne_bytes())?;
    encoder.write_all(bytes)?;
    encoder.finish().map(drop)
}
