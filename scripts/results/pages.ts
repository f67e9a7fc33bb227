// The parts of the docs that are made from the stored outcomes.
import { readFile } from 'node:fs/promises';
import { type JudgedClaim, type Outcome, reproductions } from '@tabfed/experiments';
import { plotOf } from './plot.ts';

const OVERVIEW = 'docs/results.md';
/** It has no page of its own. */
const BASELINE = 'fedavg';

export const PAPERS = [...reproductions.keys()].filter((id) => id !== BASELINE);

export const storedAt = (id: string) => `experiments/${id}/results.json`;
export const pageOf = (id: string) => `docs/methods/${id}.md`;

export const outcomeOf = async (id: string): Promise<Outcome> =>
  JSON.parse(await readFile(storedAt(id), 'utf8'));

export const headlineOf = ({ claims }: Outcome) => claims.find(({ headline }) => headline) as JudgedClaim;

/** The conclusion that a method's page draws from its experiments. */
export const conclusionIn = (page: string) => page.match(/^\*\*Verdict: (.*?)\.\*\*/m)?.[1] ?? '';

function tableOf(header: string[], rows: string[][]): string {
  const row = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
  return [header, header.map(() => '---'), ...rows].map(row).join('');
}

function claimTables({ claims, seeds, scale }: Outcome): string {
  const tables = [...new Set(claims.map(({ experiment }) => experiment))].map((title) => {
    const rows = claims
      .filter(({ experiment }) => experiment === title)
      .map(({ claim, published, measured, verdict, headline }) => [
        headline ? `**${claim}**` : claim,
        published,
        measured,
        verdict,
      ]);
    return `${title}:\n\n${tableOf(['Claim', 'Published', 'Measured', 'Verdict'], rows)}`;
  });
  const method = `These are means and standard deviations over ${seeds.length} seeds, at the ${scale} scale. The headline is in bold.\n`;
  return [method, ...tables].join('\n');
}

/** Puts `body` in place of all that lies under this heading. */
function withSection(page: string, heading: string, body: string): string {
  const sections = page.split(/^(?=## )/m);
  const at = sections.findIndex((section) => section.startsWith(`## ${heading}\n`));
  if (at < 0) throw new Error(`A page lacks the heading "${heading}".`);
  return sections.with(at, `## ${heading}\n\n${body}${at < sections.length - 1 ? '\n' : ''}`).join('');
}

/** By path, what each file should hold. */
export async function generatedFiles(): Promise<Map<string, string>> {
  const files = new Map<string, string>();
  const rows: string[][] = [];
  for (const id of PAPERS) {
    const [outcome, page] = [await outcomeOf(id), await readFile(pageOf(id), 'utf8')];
    const headline = headlineOf(outcome);
    const { claim, published, experiment, measured, verdict } = headline;
    const figure = `![The headline's figures, with a dot for each seed and a bar at each mean](${id}.svg)`;
    files.set(pageOf(id), withSection(page, 'Measurements', `${figure}\n\n${claimTables(outcome)}`));
    files.set(`docs/methods/${id}.svg`, plotOf(headline));
    const name = `[\`${id}\`](methods/${id}.md#experiments)`;
    rows.push([
      name,
      `${claim} Published: ${published}.`,
      experiment,
      measured,
      `${conclusionIn(page)} (${verdict} at the ${outcome.scale} scale)`,
    ]);
  }
  const table = tableOf(
    ['Method', "The paper's headline", 'Our setting', 'Ours beside the baseline', 'Verdict'],
    rows,
  );
  const overview = withSection(await readFile(OVERVIEW, 'utf8'), 'The headlines', table);
  return files.set(OVERVIEW, withSection(overview, 'FedAvg', claimTables(await outcomeOf(BASELINE))));
}
