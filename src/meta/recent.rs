//! A cache that keeps the few entries that were used last.

pub(super) struct Recent<K, V> {
    /// The latest is last.
    entries: Vec<(K, V)>,
    capacity: usize,
}

impl<K: PartialEq, V> Recent<K, V> {
    pub fn new(capacity: usize) -> Self {
        Recent { entries: Vec::new(), capacity }
    }

    pub fn take(&mut self, key: &K) -> Option<V> {
        let index = self.entries.iter().rposition(|(known, _)| known == key)?;
        Some(self.entries.remove(index).1)
    }

    pub fn put(&mut self, key: K, value: V) {
        if self.entries.len() == self.capacity {
            self.entries.remove(0);
        }
        self.entries.push((key, value));
    }

    /// The new key replaces the old, so that the next comparison finds the same node.
    pub fn get_or_try<E>(&mut self, key: K, make: impl FnOnce() -> Result<V, E>) -> Result<V, E>
    where
        V: Clone,
    {
        let value = self.take(&key).map_or_else(make, Ok)?;
        self.put(key, value.clone());
        Ok(value)
    }
}
