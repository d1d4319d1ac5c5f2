// The workers and the collector.

const plotArea = {left: 62, right: 570, top: 10, bottom: 150};

/** `yLabels` go from the bottom up, and `xLabels` are pairs of a share of the width and a text. */
function plot(title, yLabels, xLabels, marks, extraHeight = 0) {
  const {left, right, bottom} = plotArea;
  const lines = yLabels.map((text, index) => {
    const y = plotY(index / (yLabels.length - 1));
    return [
      svg('line', {x1: left, x2: right, y1: y, y2: y, class: 'grid'}),
      svg('text', {x: left - 6, y: y + 4, 'text-anchor': 'end'}, text),
    ];
  });
  const ticks = xLabels.map(([share, text]) =>
    svg('text', {x: plotX(share), y: bottom + 16, 'text-anchor': 'middle'}, text),
  );
  return html(
    'figure',
    {class: 'panel'},
    html('figcaption', {}, title),
    svg('svg', {viewBox: `0 0 600 ${bottom + 24 + extraHeight}`, role: 'img'}, lines, ticks, marks),
  );
}

const plotX = share => plotArea.left + share * (plotArea.right - plotArea.left);
const plotY = share => plotArea.bottom - share * (plotArea.bottom - plotArea.top);
const agoLabels = span =>
  [0, 0.25, 0.5, 0.75, 1].map(share => [
    share,
    share === 1 ? 'now' : `−${showSeconds(span * (1 - share))}`,
  ]);

/** The next of 1, 2 and 5 times a power of ten. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find(step => step * power >= value) ?? 10);
}

function column(from, to, height, style, tip) {
  const y = plotY(height);
  return svg(
    'rect',
    {x: from, width: to - from, y, height: plotArea.bottom - y, class: style},
    svg('title', {}, tip),
  );
}

function histogram(title, buckets, noun) {
  const used = buckets.slice(
    buckets.findIndex(bucket => bucket.count > 0),
    buckets.findLastIndex(bucket => bucket.count > 0) + 1,
  );
  if (used.length === 0) return null;
  const top = roundUp(
    Math.max(
      most(used, bucket => bucket.count),
      2,
    ),
  );
  const limit = bucket =>
    bucket.up_to_seconds > 1e9 ? 'longer' : showSeconds(bucket.up_to_seconds);
  const slots = Math.max(used.length, 6);
  const bars = used.map(
    (bucket, at) =>
      bucket.count > 0 &&
      column(
        plotX(at / slots) + 1,
        plotX((at + 1) / slots) - 1,
        Math.max(bucket.count / top, 0.01),
        'young',
        `${plural(bucket.count, noun)} up to ${limit(bucket)}`,
      ),
  );
  const labels = used
    .map((bucket, at) => [(at + 1) / slots, limit(bucket)])
    .filter((label, at) => at % Math.ceil(slots / 9) === 0);
  return plot(title, ['0', top === 5 ? '' : showCount(top / 2), showCount(top)], labels, bars);
}

function loadPlot() {
  const {ages_seconds: ages, workers} = data.load;
  if (ages.length < 2 || workers.length === 0) return null;
  const x = ages.map(age => plotX(1 - age / ages[0]));
  const spans = ages.slice(1).map((age, at) => at + 1);
  const mean = at => sum(workers, worker => worker.busy[at] ?? 0) / workers.length / 1000;
  const outline = spans.map(at => `V${plotY(mean(at))} H${x[at]}`).join(' ');
  const shown = workers.slice(0, 64);
  const height = Math.min(14, 192 / shown.length);
  const strips = shown.map((worker, row) => {
    const y = plotArea.bottom + 26 + row * height;
    return [
      (height > 10 || row % 8 === 0) &&
        svg(
          'text',
          {x: plotArea.left - 6, y: y + 10, 'text-anchor': 'end'},
          `worker ${worker.index}`,
        ),
      spans.map(at =>
        svg('rect', {
          x: x[at - 1],
          width: x[at] - x[at - 1],
          y,
          height: height - 1,
          class: 'heat',
          'fill-opacity': 0.06 + (0.94 * worker.busy[at]) / 1000,
        }),
      ),
    ];
  });
  return plot(
    'Worker load: the mean, and below it each worker',
    ['0', '50%', '100%'],
    agoLabels(ages[0]),
    [svg('path', {d: `M${x[0]},${plotY(0)} ${outline} V${plotY(0)}`, class: 'area'}), strips],
    shown.length * height + 6,
  );
}

function workersSection() {
  if (schedulers.length === 0) return note('The program has no scheduler.');
  const rows = schedulers.flatMap(scheduler =>
    scheduler.workers.map(worker => {
      const task = data.stats.running.find(running => running.id === worker.running);
      return [
        (schedulers.length > 1 ? `${scheduler.id}.` : '') +
          worker.index +
          (worker.temporary ? ' (spare)' : ''),
        scheduler.age_seconds > 0 && showShare(worker.busy_seconds / scheduler.age_seconds),
        showCount(worker.queued),
        showCount(worker.counters?.runs ?? 0),
        task ? taskLink(task.id, showTask(task)) : worker.asleep ? 'asleep' : '',
      ];
    }),
  );
  const groups = cpu.groups
    .slice(0, 12)
    .map(group => [
      group.name || '(unnamed)',
      showSite(group.spawn_site),
      showSeconds(group.cpu_seconds),
      showSeconds(group.ended_cpu_seconds),
      showShare(group.cpu_share),
    ]);
  const panel = (title, content) =>
    html('figure', {class: 'panel'}, html('figcaption', {}, title), content);
  const load = loadPlot();
  return [
    html(
      'div',
      {class: 'pair'},
      load,
      schedulers.map(scheduler =>
        histogram(
          'Wakes, by the delay until the task ran' +
            (schedulers.length > 1 ? `, scheduler ${scheduler.id}` : ''),
          scheduler.wake_delays,
          'wake',
        ),
      ),
      panel('Each worker', table(['Worker', '>Busy', '>Queued', '>Runs', 'Now'], rows)),
      groups.length > 0 &&
        panel(
          `CPU time by name and spawn site, over ${showSeconds(cpu.sampled_seconds)}`,
          table(['Tasks', 'Spawned at', '>CPU', '>Of ended', '>Now'], groups),
        ),
    ),
    !load &&
      note('The load over time is not known: the workers have not run, or the agent is too old.'),
  ];
}

function pausePlot(heap) {
  if (heap.recent.length === 0) return null;
  const pause = cycle => cycle.to_safepoint_seconds + cycle.mark_seconds + cycle.sweep_seconds;
  const kind = cycle => (cycle.kind === 'KIND_UNSPECIFIED' ? 'full' : showEnum(cycle.kind));
  const span = Math.max(1.03 * most(heap.recent, cycle => cycle.age_seconds), 1e-3);
  const top = roundUp(Math.max(most(heap.recent, pause), 1e-6));
  const stems = heap.recent.map(cycle => {
    const x = plotX(1 - cycle.age_seconds / span);
    return column(
      x - 1.5,
      x + 1.5,
      Math.max(pause(cycle) / top, 0.01),
      kind(cycle),
      `${kind(cycle)}: ${showSeconds(pause(cycle))}, ${showBytes(cycle.live_bytes)} live`,
    );
  });
  const legend = [...new Set(heap.recent.map(kind))].map(name =>
    html('span', {class: `key ${name}`}, name),
  );
  return plot(
    [`The last ${plural(heap.recent.length, 'pause')}`, legend],
    ['0', showSeconds(top / 2), showSeconds(top)],
    agoLabels(span),
    stems,
  );
}

function collectorSection() {
  if (heaps.length === 0) return note('The program has no collected heap.');
  return heaps.map(heap => {
    const kinds = ['young', 'incremental', 'full']
      .filter(kind => heap[kind]?.count > 0)
      .map(kind => `${showCount(heap[kind].count)} ${kind}`);
    const census = heap.census
      .slice(0, 8)
      .map(type => [type.name, showCount(type.objects), showBytes(type.bytes)]);
    return [
      html(
        'p',
        {},
        `Heap ${heap.id}: ${showBytes(heap.live_bytes)} live in ` +
          `${plural(heap.live_objects, 'object')}. ${plural(heap.collections, 'collection')}` +
          `${kinds.length ? ` (${kinds.join(', ')})` : ''}, with ` +
          `${showSeconds(heap.total_pause_seconds)} of pauses in all.`,
      ),
      html(
        'div',
        {class: 'pair'},
        pausePlot(heap),
        histogram('All pauses, by length', heap.pause_histogram, 'pause'),
        census.length > 0 &&
          html(
            'figure',
            {class: 'panel'},
            html('figcaption', {}, 'The largest types'),
            table(['Type', '>Objects', '>Bytes'], census),
          ),
      ),
    ];
  });
}
