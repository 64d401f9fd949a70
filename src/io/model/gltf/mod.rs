//! glTF 2.0.
pub(super) fn read(_: Vec<u8>, _: &mut super::Loader<'_>) -> crate::io::Result<()> {
    Err(crate::io::Error::unsupported("glTF files cannot be read"))
}
