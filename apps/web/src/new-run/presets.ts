// A method's preset is its example, `examples/ID.json`, which the build takes in with the tables that it names.
import type { PickedFile } from '../files/picked.ts';
import type { Upload } from './dropped-files.ts';

const FOLDER = '../../../../examples/';

/** What is read here of a run file. The rest is passed on untouched. */
export interface Preset {
  description?: string;
  data?: { sites?: string[]; test?: string };
  attachments?: Record<string, string>;
}

const PRESETS = import.meta.glob<Preset>('../../../../examples/*.json', { eager: true, import: 'default' });

export const presetOf = (method: string): Preset | undefined => PRESETS[`${FOLDER}${method}.json`];

/** The table at a path of a run file, or those in the folder there. */
async function filesAt(path: string): Promise<PickedFile[]> {
  const { TABLES } = await import('./preset-tables.ts');
  return Object.entries(TABLES).flatMap(([key, text]) => {
    if (key !== FOLDER + path && !key.startsWith(`${FOLDER}${path}/`)) return [];
    const name = key.slice(key.lastIndexOf('/') + 1);
    return { path: name, file: new File([text], name) };
  });
}

/** The preset as a coordinator takes it: with uploads in place of paths. */
export async function uploadPreset(preset: Preset, upload: Upload): Promise<Preset> {
  const refOf = async (path: string) => upload(await filesAt(path));
  const { data, attachments, ...rest } = preset;
  const attached = Object.entries(attachments ?? {}).map(async ([name, path]) => [name, await refOf(path)]);
  return {
    ...rest,
    data: data && {
      ...data,
      ...(data.sites && { sites: await Promise.all(data.sites.map(refOf)) }),
      ...(data.test && { test: await refOf(data.test) }),
    },
    attachments: attachments && Object.fromEntries(await Promise.all(attached)),
  };
}
