//! Components and orders of a graph on `0..n`, found without recursion.

/// Adjacency lists in two flat arrays.
#[derive(Default)]
pub struct Adjacency {
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Adjacency {
    /// Keeps the order of each node's edges.
    pub fn from_edges(node_count: usize, edges: &[(u32, u32)]) -> Self {
        let mut starts = vec![0; node_count + 2];
        for &(from, _) in edges {
            starts[from as usize + 2] += 1;
        }
        for i in 2..starts.len() {
            starts[i] += starts[i - 1];
        }
        let mut targets = vec![0; edges.len()];
        for &(from, to) in edges {
            let next = &mut starts[from as usize + 1];
            targets[*next as usize] = to;
            *next += 1;
        }
        starts.pop();
        Adjacency { starts, targets }
    }

    /// Each item is one node's edges.
    pub fn from_lists(lists: impl Iterator<Item = impl IntoIterator<Item = u32>>) -> Self {
        let mut graph = Adjacency { starts: vec![0], targets: Vec::new() };
        for list in lists {
            graph.targets.extend(list);
            graph.starts.push(graph.targets.len() as u32);
        }
        graph
    }

    pub fn node_count(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn of(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// Calls `visit` on every component, each after all that it has an edge to.
    pub fn components(&self, visit: impl FnMut(&[u32])) {
        components(self.node_count(), 0..self.node_count() as u32, |node, i| self.of(node).get(i).copied(), visit);
    }
}

/// Tarjan's algorithm. Calls `visit` on each component that `roots` reach, after all that it has an edge to.
/// `edge(node, i)` is the target of the node's `i`th edge. A component lists its nodes in the order they were found.
pub fn components(
    node_count: usize,
    roots: impl IntoIterator<Item = u32>,
    mut edge: impl FnMut(u32, usize) -> Option<u32>,
    mut visit: impl FnMut(&[u32]),
) {
    const UNSEEN: u32 = 0;
    const DONE: u32 = u32::MAX;
    // For an open node, the least place on `open`, counted from 1, that it is known to reach.
    let mut lowest = vec![UNSEEN; node_count];
    let mut open: Vec<u32> = Vec::new();
    let mut path: Vec<(u32, u32, usize)> = Vec::new();
    for root in roots {
        let mut entering = (lowest[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                lowest[node as usize] = open.len() as u32;
                path.push((node, open.len() as u32, 0));
            }
            let Some((node, place, next)) = path.last_mut() else { break };
            match edge(*node, *next) {
                // The edge is looked at again once its target is finished.
                Some(target) if lowest[target as usize] == UNSEEN => entering = Some(target),
                Some(target) => {
                    lowest[*node as usize] = lowest[*node as usize].min(lowest[target as usize]);
                    *next += 1;
                }
                None => {
                    if lowest[*node as usize] == *place {
                        let start = *place as usize - 1;
                        visit(&open[start..]);
                        open.drain(start..).for_each(|member| lowest[member as usize] = DONE);
                    }
                    path.pop();
                }
            }
        }
    }
}

/// Calls `visit` on every node, after all that it has an edge to, except along edges that close a cycle.
pub fn postorder(graph: &Adjacency, visit: impl FnMut(u32)) {
    postorder_from(graph, 0..graph.node_count() as u32, visit);
}

/// The same, for the nodes that `roots` reach.
pub fn postorder_from(graph: &Adjacency, roots: impl IntoIterator<Item = u32>, mut visit: impl FnMut(u32)) {
    let mut seen = vec![false; graph.node_count()];
    let mut path = Vec::new();
    for root in roots {
        let mut entering = Some(root);
        loop {
            if let Some(node) = entering.filter(|&node| !std::mem::replace(&mut seen[node as usize], true)) {
                path.push((node, graph.of(node).iter()));
            }
            let Some((node, edges)) = path.last_mut() else { break };
            entering = edges.next().copied();
            if entering.is_none() {
                visit(*node);
                path.pop();
            }
        }
    }
}

/// Disjoint sets of numbers.
#[derive(Default)]
pub struct UnionFind {
    parents: Vec<u32>,
}

impl UnionFind {
    pub fn new(count: usize) -> Self {
        UnionFind { parents: (0..count as u32).collect() }
    }

    /// How many numbers there are.
    pub fn count(&self) -> usize {
        self.parents.len()
    }

    pub fn add(&mut self) -> u32 {
        self.parents.push(self.parents.len() as u32);
        self.parents.len() as u32 - 1
    }

    /// The root of the number's set.
    pub fn find(&mut self, mut number: u32) -> u32 {
        while self.parents[number as usize] != number {
            self.parents[number as usize] = self.parents[self.parents[number as usize] as usize];
            number = self.parents[number as usize];
        }
        number
    }

    /// The lesser of the two roots becomes the root of both sets.
    pub fn unite(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.absorb(a.min(b), a.max(b));
    }

    /// Both numbers must be roots. `root` stays one.
    pub fn absorb(&mut self, root: u32, other: u32) {
        self.parents[other as usize] = root;
    }
}
