function showHeader() {
  const {name, pid, unix_time: time, uptime_seconds: uptime} = data.process;
  const date = new Date(1000 * time);
  const when =
    date > 0 ? `${date.toISOString().slice(0, 19).replace('T', ' ')} UTC` : 'an unknown time';
  document.title = `${name} (pid ${pid}), ${when}`;
  document.getElementById('title').textContent = name;
  document.getElementById('subtitle').textContent =
    `pid ${pid} · ${data.is_dump ? 'dumped ' : ''}${when} · up ${showSeconds(uptime)}`;
}

showHeader();
for (const [id, content] of Object.entries({
  findings: findingsSection,
  graph: () => waitGraph.section(),
  tasks: () => taskTree.section(),
  flame: () => flameGraph.section(),
  workers: workersSection,
  gc: collectorSection,
})) {
  // Figures that make no sense, as from a damaged dump, cost one section and not the page.
  const section = document.getElementById(id);
  try {
    fill(section, {}, [content()]);
  } catch (error) {
    section.append(html('p', {class: 'broken'}, `This part cannot be shown: ${error}`));
  }
}
taskTree.start();
