const months = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const time = String.raw`(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)`;

// The three forms of RFC 9110, without the weekday: it adds nothing, and its comma also separates list items.
// Date.parse will not do: it reads "-1" and "1.5" as dates, and the asctime form as local time.
const forms = [
  new RegExp(
    String.raw`^(?:[a-z]{3,9}, )?(?<day>\d\d?)[ -](?<month>[a-z]{3})[ -](?<year>\d{4}|\d\d) ${time} (?:GMT|UTC|\+0000)$`,
    'i',
  ),
  new RegExp(String.raw`^[a-z]{3} (?<month>[a-z]{3}) {1,2}(?<day>\d\d?) ${time} (?<year>\d{4})$`, 'i'),
];

/** Unix milliseconds, or `undefined` if `text` is no HTTP date. `now` places a two-digit year. */
export function parseHttpDate(text: string, now: number): number | undefined {
  const parts = (forms[0]?.exec(text) ?? forms[1]?.exec(text))?.groups;
  if (!parts) return undefined;
  const month = months.indexOf(String(parts.month).toLowerCase());
  const [day, hour, minute, second] = [
    Number(parts.day),
    Number(parts.hour),
    Number(parts.minute),
    Number(parts.second),
  ];
  let year = Number(parts.year);
  if (parts.year?.length === 2) {
    const latest = new Date(now).getUTCFullYear() + 50;
    year = latest - ((latest - year) % 100);
  }
  const exists = month >= 0 && new Date(Date.UTC(year, month, day)).getUTCDate() === day;
  return exists && hour < 24 && minute < 60 && second <= 60
    ? Date.UTC(year, month, day, hour, minute, second)
    : undefined;
}
