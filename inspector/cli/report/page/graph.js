// Draws one hang. A task points at what it waits on, and that at whoever holds it or last used it.

const mostGraphNodes = 80;

/** Nodes have `title`, `detail`, `style`, and `edges` to other nodes. */
function buildGraph(hang) {
  const nodes = new Map();
  const add = (key, fields) => {
    if (!nodes.has(key) && nodes.size < mostGraphNodes)
      nodes.set(key, {edges: new Map(), ...fields});
    return nodes.get(key);
  };
  const link = (from, to, label, isWeak = false) => {
    if (from && to && !from.edges.has(to)) from.edges.set(to, {label, isWeak});
  };
  const named = new Set(
    [...hang.tasks, ...hang.behind].flatMap(task =>
      task.waits
        .filter(wait => wait.kind !== 'SCOPE')
        .flatMap(wait => [...wait.blockers, ...servingUses(wait, task).map(use => use.task)]),
    ),
  );
  const nodeOfTask = new Map();
  const addTasks = (group, style) => {
    const node = add(`task ${group[0].id}`, {
      title: showAlike(group),
      style,
      taskId: group[0].id,
      detail: baseName(ownLine(group[0].id)) || showEnum(group[0].state),
    });
    for (const task of group) nodeOfTask.set(task.id, node);
    return node;
  };
  const addObject = wait =>
    add(`object ${wait.object} ${showObject(wait)}`, {title: showObject(wait), style: 'object'});

  // A thread that waits for a whole scheduler has nothing here to point at.
  const behind = hang.behind.filter(task => task.waits.some(wait => wait.kind !== 'OTHER'));
  let isCut = false;
  const waiters = [];
  for (const [members, style] of [
    [hang.tasks, showEnum(hang.verdict)],
    [behind, 'behind'],
  ]) {
    for (const group of foldAlike(members, task => named.has(task.id))) {
      if (!addTasks(group, style)) isCut = true;
      else waiters.push(group);
      group[0].waits.filter(wait => !isForTasks(wait)).forEach(addObject);
    }
  }
  const others = new Map(hang.others.map(task => [task.id, task]));
  const taskNode = (id, hasEnded) => {
    if (nodeOfTask.has(id)) return nodeOfTask.get(id);
    if (others.has(id)) return addTasks([others.get(id)], 'other');
    return add(`task ${id}`, {
      title: `#${id}`,
      detail: hasEnded ? 'has ended' : '',
      style: 'other',
    });
  };

  for (const task of waiters.flat()) {
    const from = nodeOfTask.get(task.id);
    for (const wait of task.waits) {
      if (isForTasks(wait)) {
        // One child is enough to show why a scope cannot end.
        const children =
          wait.kind === 'JOIN'
            ? wait.blockers
            : wait.blockers
                .filter(id => nodeOfTask.has(id))
                .slice(0, hang.tasks.includes(task) ? 8 : 1);
        for (const id of children)
          link(from, taskNode(id), showEnum(wait.kind), wait.kind === 'SCOPE');
        continue;
      }
      const object = addObject(wait);
      link(
        from,
        object,
        {SEND: 'send', RECEIVE: 'receive', READ_LOCK: 'read', WRITE_LOCK: 'write'}[wait.kind] ??
          'waits',
      );
      for (const id of wait.blockers.slice(0, 8)) {
        link(
          object,
          taskNode(id, wait.ended_blockers.includes(id)),
          isLock(wait) ? 'held by' : 'run by',
        );
      }
      if (wait.blockers.length > 0) continue;
      for (const use of servingUses(wait, task)) {
        link(object, taskNode(use.task, use.has_ended), `last ${showEnum(use.kind)}`, true);
      }
    }
  }
  return {nodes: [...nodes.values()], isCut: isCut || nodes.size === mostGraphNodes};
}

/** Gives each node a column, so that edges point to the right unless they close a cycle. */
function assignColumns(nodes) {
  const finished = [];
  const visit = node => {
    node.isOpen = true;
    node.column = 0;
    for (const [next, edge] of node.edges) {
      if (next.isOpen) edge.closesCycle = true;
      else if (next.column === undefined) visit(next);
    }
    node.isOpen = false;
    finished.push(node);
  };
  for (const node of nodes) if (node.column === undefined) visit(node);
  const ahead = node =>
    [...node.edges].filter(([, edge]) => !edge.closesCycle).map(([next]) => next);
  for (const node of [...finished].reverse()) {
    for (const next of ahead(node)) next.column = Math.max(next.column, node.column + 1);
  }
  for (const node of finished.filter(each => ahead(each).length > 0)) {
    node.column = Math.min(...ahead(node).map(next => next.column)) - 1;
  }
}

function placeNodes(nodes) {
  const [gap, rowHeight, letterWidth] = [86, 62, 7.2];
  assignColumns(nodes);
  let left = 8;
  for (const column of groupBy(nodes, node => node.column).sort(
    (a, b) => a[0].column - b[0].column,
  )) {
    const letters = most(column, node => Math.max(node.title.length, node.detail?.length ?? 0));
    const width = 24 + letterWidth * Math.min(letters, 28);
    column.forEach((node, row) => Object.assign(node, {left, width, y: 62 + row * rowHeight}));
    left += width + gap;
  }
  return {width: left - gap + 8, height: most(nodes, node => node.y) + 34};
}

// An edge to the next column goes straight there. Any other runs above the nodes, in a lane.
function drawEdge(from, to, edge, lane) {
  const [x1, x2] = [from.left + from.width, to.left - 2];
  let path = `M${x1},${from.y} C${x1 + 44},${from.y} ${x2 - 44},${to.y} ${x2},${to.y}`;
  let label = {x: (x1 + x2) / 2, y: (from.y + to.y) / 2 - 7};
  if (to.column !== from.column + 1) {
    const y = 26 - 12 * lane();
    const turn = x2 > x1 ? 10 : -10;
    path =
      `M${x1},${from.y} q16,0 16,-12 V${y + 10} q0,-10 ${turn},-10 H${x2 - 22 - turn} ` +
      `q${turn},0 ${turn},10 V${to.y - 12} q0,12 12,12 H${x2}`;
    label = {x: (x1 + x2) / 2, y: y + 4};
  }
  return [
    svg('path', {d: path, class: edge.isWeak ? 'edge weak' : 'edge', 'marker-end': 'url(#arrow)'}),
    svg('text', {...label, class: 'edge-label'}, edge.label),
  ];
}

function drawNode(node) {
  const height = node.detail ? 44 : 30;
  const x = node.left + node.width / 2;
  const task = taskById.get(Number(node.taskId));
  const reveal = () => taskTree.reveal(task);
  return svg(
    task ? 'a' : 'g',
    {class: `node ${node.style}`, ...(task && {href: '#tasks', onclick: reveal})},
    svg('title', {}, node.title),
    svg('rect', {
      x: node.left,
      y: node.y - height / 2,
      width: node.width,
      height,
      rx: node.style === 'object' ? 15 : 5,
    }),
    svg('text', {x, y: node.y + (node.detail ? -3 : 4)}, clip(node.title, 28)),
    node.detail && svg('text', {x, y: node.y + 13, class: 'detail'}, clip(node.detail, 28)),
  );
}

function drawHang(hang) {
  const {nodes, isCut} = buildGraph(hang);
  const {width, height} = placeNodes(nodes);
  let lanes = 0;
  const edges = nodes.flatMap(from =>
    [...from.edges].map(([to, edge]) => drawEdge(from, to, edge, () => lanes++ % 8)),
  );
  const top = 26 - 12 * Math.min(lanes, 8);
  const arrow = svg(
    'marker',
    {
      id: 'arrow',
      viewBox: '0 0 8 8',
      refX: 7,
      refY: 4,
      markerWidth: 6,
      markerHeight: 6,
      orient: 'auto',
    },
    svg('path', {d: 'M0,0 L8,4 L0,8 z'}),
  );
  const picture = svg(
    'svg',
    {
      viewBox: `-24 ${top} ${width + 48} ${height - top}`,
      role: 'img',
      'aria-label': hangTitle(hang),
      style: `max-width:${width + 48}px;min-width:${0.75 * width}px`,
    },
    arrow,
    edges.map(([path]) => path),
    edges.map(([, label]) => label),
    nodes.map(drawNode),
  );
  return [
    html('div', {class: 'panel drawing'}, picture),
    isCut && note(`Only the first ${mostGraphNodes} boxes are drawn.`),
  ];
}

const waitGraph = {
  section() {
    if (hangs.length === 0) return note('No task has waited for a second without a deadline.');
    const titles = hangs.map(hang =>
      clip(
        `${capitalised(showEnum(hang.verdict))}: ${hang.summary}, ` +
          `${hang.tasks.slice(0, 2).map(showTask).join(' and ')}`,
        120,
      ),
    );
    this.list = choice('Which wait', titles, index => this.show(hangs[index]));
    this.canvas = html('div');
    this.show(hangs[0]);
    return [html('div', {class: 'controls'}, this.list), this.canvas];
  },

  show(hang) {
    this.list.selectedIndex = hangs.indexOf(hang);
    this.canvas.replaceChildren(html('div', {}, drawHang(hang)));
  },
};
