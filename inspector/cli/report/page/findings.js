// What is wrong, the strongest evidence first.

function taskLink(id, text) {
  if (!taskById.has(Number(id))) return text;
  const reveal = () => taskTree.reveal(taskById.get(Number(id)));
  return html('a', {href: '#tasks', onclick: reveal}, text);
}

function finding(level, badge, title, ...details) {
  return html(
    'article',
    {class: `finding ${level}`},
    html('h3', {}, html('span', {class: 'badge'}, badge), ' ', title),
    details,
  );
}

const hangSize = hang => hang.tasks.length + hang.more_tasks.length;

function hangTitle(hang) {
  const behind = hang.behind.length + hang.more_behind.length;
  return (
    `${capitalised(hang.summary)}: ${plural(hangSize(hang), 'task')}` +
    (hang.copies > 1 ? ` in ${showCount(hang.copies)} like groups` : '') +
    `, for ${showSeconds(hang.waited_seconds)}` +
    (behind ? `; ${showCount(behind)} more behind` : '')
  );
}

function describeWait(wait, waiter, known) {
  const who = (id, hasEnded) =>
    (known.has(id) ? showTask(known.get(id)) : `#${id}`) + (hasEnded ? ', which has ended' : '');
  const verb =
    {
      SEND: 'room in ',
      RECEIVE: 'an item from ',
      READ_LOCK: 'a read of ',
      WRITE_LOCK: 'a write of ',
    }[wait.kind] ?? '';
  if (wait.kind === 'SCOPE') return `scope of ${plural(wait.blocker_count, 'task')}`;
  if (wait.blockers.length > 0) {
    const first =
      who(wait.blockers[0], wait.ended_blockers.includes(wait.blockers[0])) +
      (wait.blocker_count > 1 ? ` and ${showCount(wait.blocker_count - 1)} more` : '');
    if (wait.kind === 'JOIN') return `the end of ${first}`;
    return `${verb}${showObject(wait)}, ${isLock(wait) ? 'held' : 'run'} by ${first}`;
  }
  const uses = servingUses(wait, waiter).map(
    use => `; last ${showEnum(use.kind)} by ${who(use.task, use.has_ended)}`,
  );
  return verb + showObject(wait) + uses.join('');
}

function hangFinding(hang) {
  const mostRows = 6;
  const everybody = [...hang.tasks, ...hang.behind, ...hang.others];
  const known = new Map(everybody.map(task => [task.id, task]));
  const held = new Map();
  for (const wait of everybody.flatMap(task => task.waits).filter(isLock)) {
    for (const id of wait.blockers) held.set(id, (held.get(id) ?? new Set()).add(showObject(wait)));
  }
  const groups = foldAlike(hang.tasks, task => held.has(task.id));
  const rows = groups
    .slice(0, mostRows)
    .map(group => [
      taskLink(group[0].id, showAlike(group)),
      [...(held.get(group[0].id) ?? [])].join(', '),
      group[0].waits.map(wait => describeWait(wait, group[0], known)).join(' | '),
      html('code', {title: ownLine(group[0].id)}, baseName(ownLine(group[0].id))),
    ]);
  const card = finding(
    showEnum(hang.verdict),
    showEnum(hang.verdict),
    hangTitle(hang),
    table(['Task', 'Holds', 'Waits for', 'At'], rows),
    groups.length > mostRows && note(`and ${plural(groups.length - mostRows, 'more line')}`),
  );
  card.firstChild.append(
    html('a', {href: '#graph', class: 'aside', onclick: () => waitGraph.show(hang)}, 'draw it'),
  );
  return card;
}

function busyFindings() {
  const found = [];
  const hogs = new Set();
  const about = task => [
    taskLink(task.id, showTask(task)),
    task.spawn_site ? ` (${showSite(task.spawn_site)})` : '',
  ];
  const where = task =>
    ownLine(task.id) && note('It was at ', html('code', {}, baseName(ownLine(task.id))), '.');
  for (const worker of schedulers.flatMap(scheduler => scheduler.workers)) {
    const task = data.stats.running.find(running => running.id === worker.running);
    if (!task || worker.running_seconds < 0.1) continue;
    hogs.add(task.id);
    found.push(
      finding(
        'likely',
        'stall',
        [
          about(task),
          ` has kept worker ${worker.index} for ${showSeconds(worker.running_seconds)}`,
          data.stats.cpu && `, and uses ${showShare(task.cpu_share)} of a CPU`,
        ],
        where(task),
      ),
    );
  }
  for (const task of cpu.busiest.filter(busy => busy.cpu_share >= 0.5 && !hogs.has(busy.id))) {
    hogs.add(task.id);
    found.push(
      finding(
        'notice',
        'cpu',
        [
          about(task),
          ` uses ${showShare(task.cpu_share)} of a CPU, `,
          `${showSeconds(task.cpu_seconds)} so far`,
        ],
        where(task),
      ),
    );
  }
  // Many small tasks can add up to what no single one shows.
  const named = [...hogs].map(id => taskById.get(Number(id))?.pattern);
  for (const group of cpu.groups.filter(like => like.cpu_share >= 0.5)) {
    if (named.includes(group.name || '(unnamed)')) continue;
    found.push(
      finding(
        'notice',
        'cpu',
        `The tasks ${group.name || '(unnamed)'} from ` +
          `${showSite(group.spawn_site)} use ${showShare(group.cpu_share)} of a CPU together`,
      ),
    );
  }
  for (const scheduler of schedulers) {
    const slow = percentile(scheduler.wake_delays, 0.99);
    if (slow < 0.03) continue;
    found.push(
      finding(
        'notice',
        'delay',
        `One woken task in a hundred has waited over ` +
          `${showSeconds(slow / 2)} for a worker of scheduler ${scheduler.id}`,
      ),
    );
  }
  return found;
}

function heapFindings(heap) {
  const found = [];
  if (heap.stopping_seconds >= 0.01) {
    found.push(
      finding(
        'likely',
        'gc',
        `A collection has waited ${showSeconds(heap.stopping_seconds)} for a safepoint`,
        heap.not_stopped.map(thread => note(thread)),
      ),
    );
  }
  if (heap.pause?.max_seconds >= 0.05) {
    found.push(
      finding(
        'notice',
        'gc',
        `Heap ${heap.id} has paused the program for up to ${showSeconds(heap.pause.max_seconds)}`,
      ),
    );
  }
  if (heap.limit_bytes > 0 && heap.live_bytes / heap.limit_bytes >= 0.8) {
    found.push(
      finding(
        'notice',
        'gc',
        `Heap ${heap.id} has ${showBytes(heap.live_bytes)} live, ` +
          `of a limit of ${showBytes(heap.limit_bytes)}`,
      ),
    );
  }
  return found;
}

/** Makes its content only when it is opened. */
function folded(title, content) {
  const box = html('details', {}, html('summary', {}, title));
  box.addEventListener('toggle', () => fill(box, {}, content()), {once: true});
  return box;
}

function findingsSection() {
  const mostOpen = 8;
  const alarming = hangs.filter(isAlarming);
  const found = [...alarming.slice(0, mostOpen).map(hangFinding)];
  if (alarming.length > mostOpen) {
    found.push(
      folded(plural(alarming.length - mostOpen, 'more hang'), () =>
        alarming.slice(mostOpen).map(hangFinding),
      ),
    );
  }
  found.push(...busyFindings(), ...heaps.flatMap(heapFindings));
  if (found.length === 0) {
    found.push(
      finding('calm', 'none', 'No hang is proven or likely, and no task or pause stands out'),
    );
  }
  for (const [verdict, words] of [
    ['UNCLEAR', 'in long waits that healthy programs have too'],
    ['IDLE', 'idle, waiting for work'],
  ]) {
    const group = hangs.filter(hang => hang.verdict === verdict);
    if (group.length === 0) continue;
    found.push(
      folded(`${plural(sum(group, hangSize), 'task')} ${words}`, () => group.map(hangFinding)),
    );
  }
  return [found, data.leak_scan && note(data.leak_scan)];
}
