// What report.cpp and report_data.cpp wrote. Messages are in protobuf's mapping, where 64-bit
// numbers are strings.

const data = JSON.parse(document.getElementById('data').textContent);
const texts = data.texts;

const allFrames = data.frames.map(([name, site, isLibrary]) => ({
  name: texts[name],
  site: texts[site],
  isLibrary,
}));
/** By task id; innermost first. */
const stacks = new Map(data.stacks.map(([id, frames]) => [id, frames.map(at => allFrames[at])]));

const tasks = data.tasks
  .map(([id, parentId, name, pattern, likeness, kind, state, wait, site, seconds, cpu, share]) => ({
    id,
    parentId,
    likeness,
    seconds,
    cpu,
    share,
    name: texts[name] || '(unnamed)',
    pattern: texts[pattern] || '(unnamed)',
    kind: texts[kind],
    state: texts[state],
    wait: texts[wait],
    site: texts[site],
    parent: null,
    children: null,
    verdict: '',
  }))
  .sort((one, other) => one.id - other.id);
const taskById = new Map(tasks.map(task => [task.id, task]));
for (const task of tasks) {
  task.parent = taskById.get(task.parentId) ?? null;
  if (task.parent) (task.parent.children ??= []).push(task);
}

const hangs = data.waits.hangs;
const isAlarming = hang => hang.verdict === 'PROVEN' || hang.verdict === 'LIKELY';
for (const hang of hangs.filter(isAlarming).reverse()) {
  for (const id of [...hang.tasks.map(task => task.id), ...hang.more_tasks]) {
    const task = taskById.get(Number(id));
    if (task) task.verdict = showEnum(hang.verdict);
  }
}

const schedulers = data.stats.schedulers;
const cpu = data.stats.cpu ?? {groups: [], busiest: []};
const heaps = data.memory.heaps;

/** Where in the program's own code the task is; empty if that is not known. */
const ownLine = id =>
  stacks.get(Number(id))?.find(frame => !frame.isLibrary && frame.site)?.site ?? '';

// These take messages.

const showTask = task => `#${task.id} ${task.name || '(unnamed)'}`;
const isLock = wait => ['MUTEX', 'READ_LOCK', 'WRITE_LOCK'].includes(wait.kind);
const isForTasks = wait => wait.kind === 'JOIN' || wait.kind === 'SCOPE';

/** The last uses of an object that could have ended this wait, by somebody else. */
const servingUses = (wait, waiter) =>
  wait.last_uses.filter(
    use =>
      use.task !== '0' &&
      use.task !== waiter.id &&
      use.kind !== {SEND: 'SENT', RECEIVE: 'RECEIVED'}[wait.kind],
  );

/** A channel is one object, whether a task sends or receives, and so is a lock. */
function showObject(wait) {
  const kinds = {SEND: 'channel', RECEIVE: 'channel', READ_LOCK: 'lock', WRITE_LOCK: 'lock'};
  const kind = kinds[wait.kind] ?? showEnum(wait.kind);
  if (['IO', 'TIMER', 'OTHER'].includes(wait.kind)) return wait.name || kind;
  return wait.name ? `${kind} "${wait.name}"` : kind;
}

/** Tasks that one line or box can stand for: alike, and waiting on the same things. */
function foldAlike(members, isApart = () => false) {
  return groupBy(members, task =>
    isApart(task)
      ? task.id
      : [
          taskById.get(Number(task.id))?.likeness ?? task.id,
          ownLine(task.id),
          task.waits.map(wait => (isForTasks(wait) ? wait.kind : wait.object)),
        ].join(),
  );
}

function showAlike(group) {
  if (group.length === 1) return showTask(group[0]);
  return `${showCount(group.length)} × ${taskById.get(Number(group[0].id)).pattern}`;
}

/** The limit of the bucket that has the delay which `share` of all are within. */
function percentile(buckets, share) {
  let left = share * sum(buckets, bucket => bucket.count);
  return (
    buckets.find(bucket => (left -= bucket.count) <= 0 && bucket.count > 0)?.up_to_seconds ?? 0
  );
}
