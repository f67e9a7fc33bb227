import type { Server } from '@tabfed/contract';
import { clientName, listed, whoeverIsOnline } from '@tabfed/contract';
import type { Options } from './options.ts';
import { checkTask } from './tasks.ts';

/** A site counts as covered when this much of its due share of the samples lies near its rows. */
const COVERED = 0.2;
const MOST_SITES_DRAWN = 30;

/** Each site stands for a mode of the data, which is how a federated GAN is known to collapse. */
export async function reportCoverage(samples: Float32Array, server: Server<Options>): Promise<void> {
  const checked = await server.aggregate(checkTask, { samples }, whoeverIsOnline(server));
  if (!checked) return;
  const sites = checked.arrivals.map(({ client, reply }) => ({ ...client, ...reply }));
  const rows = sites.reduce((sum, { examples }) => sum + examples, 0);
  const missed = sites.filter(({ share, examples }) => share < (COVERED * examples) / rows);
  server.report({
    sitesCovered: sites.length - missed.length,
    coverage: sites.reduce((sum, { examples, coverage }) => sum + examples * coverage, 0) / rows,
  });
  server.warn(
    'collapse',
    missed.length > 0 &&
      `Few samples resemble the rows of ${listed(missed.map(({ slot }) => clientName(slot)))}. If that lasts, raise the cover weight, or use more rounds of fewer local steps.`,
  );
  const drawn = sites.slice(0, MOST_SITES_DRAWN);
  server.draw('coverage', {
    kind: 'bars',
    title: 'Coverage of each site',
    xLabel: 'Site',
    yLabel: 'Share',
    groups: drawn.map(({ slot }) => clientName(slot)),
    series: [
      { name: 'Samples near its rows', values: drawn.map(({ share }) => share) },
      { name: 'Its rows with a sample near', values: drawn.map(({ coverage }) => coverage) },
    ],
  });
}
