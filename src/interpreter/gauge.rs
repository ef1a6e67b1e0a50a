//! What the operating system tells of this process and of the machine's memory.

use std::time::Duration;

use sysinfo::{MemoryRefreshKind, Process, ProcessRefreshKind, ProcessesToUpdate, System};

/// Each figure is absent on a system that does not tell it. Sizes are in bytes.
#[derive(Default)]
pub struct Gauge(System);

impl Gauge {
    pub fn resident_memory(&mut self) -> Option<u64> {
        self.process(ProcessRefreshKind::nothing().with_memory()).map(Process::memory)
    }

    pub fn processor_time(&mut self) -> Option<Duration> {
        let process = self.process(ProcessRefreshKind::nothing().with_cpu())?;
        Some(Duration::from_millis(process.accumulated_cpu_time()))
    }

    /// Within the container, if there is one.
    pub fn free_memory(&mut self) -> Option<u64> {
        self.0.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
        let free = Some(self.0.available_memory()).filter(|&free| free > 0)?;
        Some(self.0.cgroup_limits().map_or(free, |container| container.total_memory.min(free)))
    }

    fn process(&mut self, figures: ProcessRefreshKind) -> Option<&Process> {
        let own = sysinfo::get_current_pid().ok()?;
        self.0.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, figures.without_tasks());
        self.0.process(own)
    }
}
