//! What Linux reports about this process and its machine.

fn field(path: &str, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(path).ok()?;
    let line = text.lines().find(|line| line.starts_with(name))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}

fn mebibytes(name: &str) -> Option<f64> {
    let kibibytes: f64 = field("/proc/self/status", name)?.strip_suffix(" kB")?.parse().ok()?;
    Some(kibibytes / 1024.0)
}

pub fn resident_mebibytes() -> Option<f64> {
    mebibytes("VmRSS")
}

pub fn peak_mebibytes() -> Option<f64> {
    mebibytes("VmHWM")
}

pub fn processor() -> String {
    field("/proc/cpuinfo", "model name").unwrap_or_else(|| std::env::consts::ARCH.into())
}
