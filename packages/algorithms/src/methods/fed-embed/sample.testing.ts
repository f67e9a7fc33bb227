import { seededRandom } from '@tabfed/core';
import { toCsv } from '@tabfed/data';

export const HEADER = ['length', 'width', 'mass', 'moisture', 'variety'];
const VARIETIES = { amber: [6, 3, 40, 0.1], bold: [8, 3, 55, 0.14], crown: [6, 4, 55, 0.18] };
const SPREADS = [0.25, 0.12, 2, 0.006];

/** Made-up grains of three varieties, in mm, mg and shares. Site `k` grows mostly variety `k`. */
export function grainRows(sizes) {
  const random = seededRandom('grains');
  const grain = (site) => {
    const [name, means] = Object.entries(VARIETIES)[random.uniform() < 0.7 ? site % 3 : random.integer(3)];
    return [...means.map((mean, j) => Number((mean + SPREADS[j] * random.normal()).toPrecision(4))), name];
  };
  return sizes.map((size, site) => Array.from({ length: size }, () => grain(site)));
}

export function grainRun(sites, { header = HEADER, data = {}, ...rest } = {}) {
  const files = Object.fromEntries(sites.map((rows, k) => [`${k}.csv`, toCsv(header, rows)]));
  const columns = header.map((name) => ({ name, type: name === 'variety' ? 'category' : 'number' }));
  return {
    files,
    runFile: { data: { sites: Object.keys(files), columns, target: 'variety', ...data }, ...rest },
  };
}

const few = grainRows([12]);
export const varieties = {
  columns: HEADER.map((name) => ({ name, type: 'number' })).with(4, {
    name: 'variety',
    type: 'category',
    levels: Object.keys(VARIETIES),
  }),
};

export default {
  small: grainRun(grainRows([14, 20, 24, 18]), {
    stop: { rounds: 6 },
    options: { landmarks: 8, perplexity: 8, layoutSteps: 60, clusters: 3, shareLabels: true },
  }),
  defaults: {
    // The labels serve only to score the map.
    ...grainRun(grainRows([30, 40, 50]), { options: { shareLabels: true } }),
    isGood: ({ metrics }) => metrics.neighbourAccuracy === 1,
  },
  unsuitable: [
    { ...grainRun([few[0].map((row) => [1, 2, 3, 4, row[4]])]), reason: /Every row is the same/ },
    {
      ...grainRun([few[0].slice(0, 3)], { data: varieties }),
      reason: /at least 10 rows a site, and this one has 3/,
    },
    { ...grainRun(few, { data: { holdOut: 0.2 } }), reason: /data\.holdOut: a map shows every row/ },
    { ...grainRun(few, { options: { analysis: 'spectral' } }), reason: /clusters: .*how many groups/ },
    {
      ...grainRun(few, { options: { analysis: 'spectral', clusters: 5, landmarks: 4 } }),
      reason: /one for each cluster/,
    },
    {
      ...grainRun(few, { options: { noise: 'landmarks', upload: 'gradient' } }),
      reason: /send no landmarks/,
    },
    {
      ...grainRun(few, { data: { target: 'mass' }, options: { shareLabels: true } }),
      reason: /no classes to share/,
    },
  ],
};
