/** How many plays run side by side, by the `load` that their case puts on the machine. */
const sideBySide = { light: 10, medium: 5, heavy: 3, full: 1 };

const inRunsOf = (size, items) =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, run) => items.slice(run * size, (run + 1) * size));

/** Every pair of a case and a client, as `{ title, name }`, in groups that run together. Only light cases share a group. */
export function batches(troubles, names) {
  const plays = (title) => names.map((name) => ({ title, name }));
  const titles = Object.keys(troubles);
  const isLight = (title) => troubles[title].load === 'light';
  return [
    ...inRunsOf(sideBySide.light, titles.filter(isLight).flatMap(plays)),
    ...titles
      .filter((title) => !isLight(title))
      .flatMap((title) => inRunsOf(sideBySide[troubles[title].load ?? 'medium'], plays(title))),
  ];
}
