// The task tree. Only the rows in view are elements, and nothing recurses, as chains can be deep.

const rowHeight = 24;
/** Browsers refuse elements that are much taller, so a longer list scrolls faster instead. */
const tallestList = 1e7;

const taskTree = {
  query: '',
  order: null,
  /** What the user has opened or closed, by the key of the row. */
  toggled: new Map(),
  rows: [],

  section() {
    const orders = [null, (a, b) => b.cpu - a.cpu, (a, b) => b.seconds - a.seconds];
    this.search = searchBox('Search names, waits, sites, states or #id', query => this.find(query));
    this.count = html('span', {class: 'faint', id: 'task-count'});
    this.view = html('div', {class: 'rows'});
    this.spacer = html('div', {}, this.view);
    this.scroller = html(
      'div',
      {
        class: 'scroller',
        tabindex: 0,
        onscroll: () => this.draw(),
        onkeydown: event => this.press(event),
      },
      this.spacer,
    );
    this.details = html('aside', {class: 'panel'}, note('Pick a task to see its stack.'));
    const titles = ['Task', 'ID', 'State', 'For', 'CPU', 'Waits on', 'Spawned at'];
    const reorder = index => {
      this.order = orders[index];
      this.layOut();
    };
    return [
      html(
        'div',
        {class: 'controls'},
        this.search,
        choice('Order', ['By id', 'Most CPU first', 'Longest wait first'], reorder),
        this.count,
      ),
      html(
        'div',
        {class: 'split'},
        html(
          'div',
          {class: 'panel tree'},
          html(
            'div',
            {class: 'row titles'},
            titles.map(title => html('span', {}, title)),
          ),
          this.scroller,
        ),
        this.details,
      ),
    ];
  },

  /** Once it is on the page. It starts with the task that the findings name first. */
  start() {
    const first = hangs.find(isAlarming)?.tasks[0] ?? cpu.busiest[0];
    const task = taskById.get(Number(first?.id));
    if (task) this.select(task);
    this.find('');
  },

  find(query) {
    this.query = query;
    this.toggled.clear();
    const id = Number(/^#(\d+)$/.exec(query)?.[1]);
    // Texts are shared, so each is searched once.
    const hits = new Set(
      [...texts, '(unnamed)'].filter(text => text.toLowerCase().includes(query)),
    );
    let matches = 0;
    for (const task of tasks) {
      task.isShown = false;
      task.matches = id
        ? task.id === id
        : String(task.id) === query ||
          [task.name, task.wait, task.site, task.state, task.kind].some(text => hits.has(text));
    }
    for (const task of tasks.filter(each => each.matches)) {
      ++matches;
      for (let above = task; above && !above.isShown; above = above.parent) above.isShown = true;
    }
    this.count.textContent =
      (query ? `${showCount(matches)} of ` : '') + plural(tasks.length, 'task');
    this.layOut();
    const first = this.rows.findIndex(row => row.tasks[0].matches);
    this.scrollTo(first > 12 ? first - 4 : 0);
  },

  reveal(task) {
    this.search.value = `#${task.id}`;
    this.select(task);
    this.find(this.search.value);
  },

  /** One row for each task, or for each run of like ones. */
  rowsOf(siblings, depth, fold) {
    const shown = siblings.filter(task => task.isShown);
    const keyOf = task => (fold && task.matches ? `${task.likeness} ${task.verdict}` : task.id);
    const rows = groupBy(shown, keyOf).map(group => ({
      tasks: group,
      depth,
      key: (group.length > 1 ? -1 : 1) * group[0].id,
      cpu: sum(group, task => task.cpu),
      seconds: most(group, task => task.seconds),
    }));
    return this.order ? rows.sort(this.order) : rows;
  },

  layOut() {
    this.rows = [];
    const pending = this.rowsOf(
      tasks.filter(task => !task.parent),
      0,
      true,
    ).reverse();
    while (pending.length > 0) {
      const row = pending.pop();
      this.rows.push(row);
      const isGroup = row.tasks.length > 1;
      const inside = isGroup ? row.tasks : (row.tasks[0].children ?? []);
      row.canOpen = inside.some(task => task.isShown);
      const opensByItself = this.query
        ? !isGroup || inside.length <= 8
        : !isGroup && row.depth < 12;
      row.isOpen = row.canOpen && (this.toggled.get(row.key) ?? opensByItself);
      if (!row.isOpen) continue;
      for (const next of this.rowsOf(inside, row.depth + 1, !isGroup).reverse()) pending.push(next);
    }
    this.height = Math.min(this.rows.length * rowHeight, tallestList);
    this.spacer.style.height = `${this.height}px`;
    this.draw();
  },

  /** Pixels of rows for each pixel of scrolling. */
  speed() {
    const visible = this.scroller.clientHeight;
    return this.height < tallestList
      ? 1
      : (this.rows.length * rowHeight - visible) / (this.height - visible);
  },

  scrollTo(row) {
    this.scroller.scrollTop = (row * rowHeight) / this.speed();
    this.draw();
  },

  draw() {
    const offset = this.scroller.scrollTop * this.speed();
    const first = Math.floor(offset / rowHeight);
    const count = Math.ceil(this.scroller.clientHeight / rowHeight) + 1;
    this.view.style.top = `${this.scroller.scrollTop - (offset % rowHeight)}px`;
    this.view.replaceChildren(
      ...this.rows.slice(first, first + count).map(row => this.drawRow(row)),
    );
  },

  drawRow(row) {
    const deepest = 10;
    const [task] = row.tasks;
    const isGroup = row.tasks.length > 1;
    row.hasOneWait ??= row.tasks.every(member => member.wait === task.wait);
    row.share ??= sum(row.tasks, member => member.share);
    const name =
      (row.depth > deepest ? `[${row.depth}] ` : '') +
      (isGroup ? `${showCount(row.tasks.length)} × ${task.pattern}` : task.name);
    const wait = row.hasOneWait
      ? task.wait
      : task.wait.replace(/\b(0x)?[\da-f]*\d[\da-f]*\b/g, '*');
    const toggle = event => {
      event.stopPropagation();
      this.toggle(row, !row.isOpen);
    };
    const classes = [
      'row',
      task.verdict,
      task.matches ? '' : 'faint',
      this.isCurrent(row) ? 'current' : '',
    ];
    return html(
      'div',
      {class: classes.join(' '), onclick: () => this.pick(row, true)},
      html(
        'span',
        {style: `padding-left:${14 * Math.min(row.depth, deepest)}px`, title: name},
        html('b', {class: 'twist', onclick: toggle}, row.isOpen ? '▾' : row.canOpen && '▸'),
        name,
      ),
      html('span', {}, !isGroup && task.id),
      html('span', {}, task.state),
      html('span', {}, row.seconds > 0 && showSeconds(row.seconds)),
      html(
        'span',
        {},
        row.cpu > 0 && showSeconds(row.cpu),
        row.share >= 0.01 && ` (${showShare(row.share)})`,
      ),
      html('span', {title: wait}, wait),
      html('span', {title: task.site}, baseName(task.site)),
    );
  },

  isCurrent(row) {
    return row.key === this.currentKey;
  },

  toggle(row, isOpen) {
    this.toggled.set(row.key, isOpen);
    this.layOut();
  },

  pick(row, mayToggle) {
    this.select(row.tasks.find(task => stacks.has(task.id)) ?? row.tasks[0]);
    this.currentKey = row.key;
    if (mayToggle && row.tasks.length > 1) this.toggle(row, !row.isOpen);
    else this.draw();
  },

  press(event) {
    const at = this.rows.findIndex(row => this.isCurrent(row));
    const step = {ArrowUp: -1, ArrowDown: 1}[event.key];
    const opens = {ArrowLeft: false, ArrowRight: true}[event.key];
    if (step && this.rows[at + step]) {
      this.pick(this.rows[at + step], false);
      this.scrollTo(Math.max(at + step - 8, 0));
    } else if (opens !== undefined && at >= 0) {
      this.toggle(this.rows[at], opens);
    } else {
      return;
    }
    event.preventDefault();
  },

  select(task, withLibrary = false) {
    this.currentKey = task.id;
    const stack = stacks.get(task.id) ?? [];
    const own = stack.filter(frame => !frame.isLibrary);
    const frames = withLibrary || own.length === 0 ? stack : own;
    const facts = [
      [
        'State',
        `${task.kind}, ${task.state}${task.seconds ? ` for ${showSeconds(task.seconds)}` : ''}`,
      ],
      ['Waits on', task.wait],
      ['CPU', task.cpu > 0 && `${showSeconds(task.cpu)}, now ${showShare(task.share)} of one`],
      ['Spawned at', task.site && html('span', {title: task.site}, baseName(task.site))],
      [
        'By',
        task.parent
          ? taskLink(task.parentId, `#${task.parentId} ${task.parent.name}`)
          : task.parentId > 0 && `#${task.parentId}, which has ended`,
      ],
    ];
    this.details.replaceChildren(
      html(
        'div',
        {},
        html('h3', {}, `#${task.id} ${task.name}`),
        html(
          'dl',
          {},
          facts
            .filter(([, value]) => value)
            .map(([name, value]) => [html('dt', {}, name), html('dd', {}, value)]),
        ),
        stack.length === 0 && note('The report has no stack of this task.'),
        html(
          'ol',
          {class: 'stack'},
          frames.map(frame =>
            html(
              'li',
              {class: frame.isLibrary ? 'faint' : ''},
              html('code', {}, frame.name),
              html('div', {class: 'faint', title: frame.site}, baseName(frame.site)),
            ),
          ),
        ),
        own.length > 0 &&
          own.length < stack.length &&
          checkbox('Frames of weft and the C++ library', withLibrary, on => this.select(task, on)),
      ),
    );
  },
};
