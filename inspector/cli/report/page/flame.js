// Stacks as a flame graph that hangs from its root, with the tasks' names as the first level.

const cLibrarySite = /^$|^\.\.?\/(sysdeps|nptl|csu|malloc|misc|string|time)\//;

/** Outermost first. Of the library's frames it keeps the one that the program itself called. */
function framesToShow(frames, withLibrary) {
  const all = frames.map(at => allFrames[at]).reverse();
  if (withLibrary) return all;
  const lastOwn = all.findLastIndex(frame => !frame.isLibrary && !cLibrarySite.test(frame.site));
  const called =
    lastOwn >= 0 ? lastOwn + 1 : all.findLastIndex(frame => frame.name.startsWith('weft::'));
  return all.filter((frame, at) => !frame.isLibrary || at === called);
}

function mergeSamples(samples, byTask, withLibrary) {
  const newNode = (frame, parent) => ({...frame, parent, amount: 0, children: new Map()});
  const root = newNode({name: 'all', isTask: true}, null);
  for (const [amount, task, frames] of samples) {
    const path = framesToShow(frames, withLibrary);
    if (byTask) path.unshift({name: texts[task], isTask: true});
    let node = root;
    root.amount += amount;
    for (const frame of path) {
      if (!node.children.has(frame.name)) node.children.set(frame.name, newNode(frame, node));
      node = node.children.get(frame.name);
      node.amount += amount;
    }
  }
  return root;
}

function flameColour(node) {
  if (node.isTask) return 'hsl(212 55% 80%)';
  if (node.isLibrary) return 'hsl(40 12% 82%)';
  const hash = [...node.name].reduce(
    (value, letter) => (value * 31 + letter.codePointAt(0)) % 997,
    7,
  );
  return `hsl(${14 + (hash % 34)} 90% 72%)`;
}

const flameGraph = {
  byTask: true,
  withLibrary: false,
  query: '',

  section() {
    const kinds = [
      {
        title: `CPU time, sampled for ${showSeconds(Number(data.profile_seconds))}`,
        samples: data.cpu_samples,
        show: showSeconds,
      },
      {
        title: 'Where the tasks wait',
        samples: data.wait_samples,
        show: count => plural(count, 'task'),
      },
    ].filter(kind => kind.samples.length > 0);
    const noCpu =
      data.cpu_samples.length === 0 &&
      note(
        data.no_profile
          ? `There is no CPU profile: ${data.no_profile}.`
          : 'The program used no CPU time while it was sampled.',
      );
    if (kinds.length === 0) return noCpu;
    this.canvas = html('div', {class: 'flames'});
    this.status = html('p', {class: 'faint status'});
    const set = name => value => {
      this[name] = value;
      this.merge();
    };
    set('kind')(kinds[0]);
    const highlight = query => {
      this.query = query;
      this.draw(this.zoomed);
    };
    return [
      html(
        'div',
        {class: 'controls'},
        choice(
          'What to show',
          kinds.map(kind => kind.title),
          index => set('kind')(kinds[index]),
        ),
        searchBox('Highlight a function', highlight),
        checkbox('By task', this.byTask, set('byTask')),
        checkbox('Frames of weft and the C++ library', this.withLibrary, set('withLibrary')),
      ),
      html('div', {class: 'panel'}, this.canvas, this.status),
      noCpu,
    ];
  },

  merge() {
    this.root = mergeSamples(this.kind.samples, this.byTask, this.withLibrary);
    this.draw(this.root);
  },

  draw(zoomed) {
    const [height, narrowest] = [20, 0.002];
    this.zoomed = zoomed;
    const bars = [];
    const above = [];
    for (let node = zoomed.parent; node; node = node.parent) above.unshift(node);
    above.forEach((node, depth) => bars.push({node, depth, left: 0, width: 1}));
    for (
      const pending = [{node: zoomed, depth: above.length, left: 0, width: 1}];
      pending.length > 0;
    ) {
      const bar = pending.pop();
      bars.push(bar);
      let left = bar.left;
      for (const node of [...bar.node.children.values()].sort((a, b) => b.amount - a.amount)) {
        const width = node.amount / zoomed.amount;
        if (width >= narrowest) pending.push({node, depth: bar.depth + 1, left, width});
        left += width;
      }
    }
    this.canvas.style.height = `${height * (most(bars, bar => bar.depth) + 1)}px`;
    this.canvas.replaceChildren(
      html(
        'div',
        {},
        bars.map(bar => this.drawBar(bar, height)),
      ),
    );
    this.status.textContent = 'Callers are above their callees. Click a bar to zoom.';
  },

  drawBar({node, depth, left, width}, height) {
    const figures = `${this.kind.show(node.amount)}, ${showShare(node.amount / this.root.amount)}`;
    const isHit = this.query && node.name.toLowerCase().includes(this.query);
    const describe = () => {
      this.status.textContent = `${node.name}: ${figures}${node.site ? `; ${node.site}` : ''}`;
    };
    return html(
      'div',
      {
        class: 'bar',
        onclick: () => this.draw(node),
        onmouseenter: describe,
        style:
          `left:${100 * left}%;width:${100 * width}%;top:${depth * height}px;` +
          `background:${isHit ? 'hsl(290 80% 78%)' : flameColour(node)}`,
      },
      width > 0.02 && [node.name, html('i', {}, ` ${figures}`)],
    );
  },
};
