// Making elements, and words for numbers. The program's text only ever becomes text nodes.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child || child === 0) node.append(child);
  }
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

const note = (...text) => html('p', {class: 'faint'}, text);

/** A title that begins with `>` is that of a column of numbers. */
function table(titles, rows) {
  const side = column => ({class: titles[column].startsWith('>') ? 'number' : ''});
  return html(
    'table',
    {},
    html(
      'tr',
      {},
      titles.map((title, column) => html('th', side(column), title.replace('>', ''))),
    ),
    rows.map(row =>
      html(
        'tr',
        {},
        row.map((cell, column) => html('td', side(column), cell)),
      ),
    ),
  );
}

function checkbox(label, checked, onchange) {
  const box = html('input', {type: 'checkbox', onchange: () => onchange(box.checked)});
  box.checked = checked;
  return html('label', {}, box, ' ', label);
}

function choice(label, options, onchange) {
  const list = html(
    'select',
    {'aria-label': label, onchange: () => onchange(list.selectedIndex)},
    options.map(option => html('option', {}, option)),
  );
  return list;
}

function searchBox(placeholder, oninput) {
  const box = html('input', {
    type: 'search',
    placeholder,
    'aria-label': placeholder,
    oninput: () => oninput(box.value.trim().toLowerCase()),
  });
  return box;
}

const sum = (items, value) => items.reduce((total, item) => total + Number(value(item)), 0);
const most = (items, value) => items.reduce((top, item) => Math.max(top, value(item)), 0);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}

const showCount = count => Math.round(Number(count)).toLocaleString('en-US');
const plural = (count, noun) => `${showCount(count)} ${noun}${Math.round(count) === 1 ? '' : 's'}`;
const showShare = share => `${Math.round(100 * share)}%`;
const showEnum = name => String(name).toLowerCase().replaceAll('_', ' ');
const baseName = site => site.slice(site.lastIndexOf('/') + 1);
const showSite = site => (site?.file ? `${baseName(site.file)}:${site.line}` : '');
const clip = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const capitalised = text => text.charAt(0).toUpperCase() + text.slice(1);

function showSeconds(seconds) {
  const brief = value => Number(value.toPrecision(value < 10 ? 2 : 3));
  if (!(seconds > 0)) return '0 s';
  if (seconds < 0.9995e-3) return `${brief(seconds * 1e6)} µs`;
  if (seconds < 0.9995) return `${brief(seconds * 1e3)} ms`;
  if (seconds < 120) return `${brief(seconds)} s`;
  return seconds < 7200 ? `${brief(seconds / 60)} min` : `${brief(seconds / 3600)} h`;
}

function showBytes(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(Number(bytes), 1)) / 10), 4);
  if (power === 0) return `${bytes} B`;
  return `${(Number(bytes) / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}iB`;
}
