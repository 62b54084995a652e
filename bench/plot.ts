import type { Rates } from './peers.ts';
import { whole } from './tools.ts';

const [LEFT, BARS, ROW] = [290, 400, 46];
const SERIES = [
  ['direct', 'direct', '#2563eb'],
  ['delayed', 'with 1 ms each way to the store', '#d97706'],
] as const;

export function plot(rates: Rates[]): string {
  const most = Math.max(...rates.flatMap(({ direct, delayed = 0 }) => [direct, delayed]));
  const rows = rates.flatMap((rate, index) => {
    const top = 64 + index * ROW;
    const bars = SERIES.flatMap(([field, , colour], nth) => {
      const [value, y] = [rate[field], top + nth * 17];
      const width = Math.max(1, Math.round(((value ?? 0) / most) * BARS));
      if (value === undefined) return [];
      return `<rect x="${LEFT}" y="${y}" width="${width}" height="15" fill="${colour}"/><text x="${LEFT + width + 6}" y="${y + 12}">${whole(value)}</text>`;
    });
    return [
      `<text x="${LEFT - 10}" y="${top + 20}" text-anchor="end">${rate.name.replaceAll('`', '')}</text>`,
      ...bars,
    ];
  });
  const legend = SERIES.map(
    ([, label, colour], nth) => `<text x="${LEFT + nth * 70}" y="48" fill="${colour}">■ ${label}</text>`,
  );
  const title = 'Fires started a second, in a burst of 3,000';
  return `<svg xmlns="http://www.w3.org/2000/svg" width="760" height="${70 + rates.length * ROW}" font-family="sans-serif" font-size="13">
<title>${title}</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="${LEFT}" y="26" font-weight="bold">${title}</text>
${[...legend, ...rows].join('\n')}
</svg>
`;
}
