// Kubernetes CronJobs, from manifests or from what `kubectl get cronjobs -o yaml` or `-o json` prints.
import { isNode, LineCounter, parseAllDocuments } from 'yaml';
import { messageOf } from '../../shared/core/errors.ts';
import { idOf, keyOf, showKey } from '../../shared/core/key.ts';
import { fileError } from '../../shared/files/read-text.ts';
import { checkYamlSpaces } from '../../shared/files/yaml-spaces.ts';
import type { JobDeclaration } from '../../shared/model/api/requests.ts';
import { isObject } from '../../shared/util/json.ts';
import { type Imported, type ImportOptions, noZoneWarning, TIMEOUT_NOTE } from './imported.ts';
import { type FieldPath, jobOfCronJob } from './kubernetes-job.ts';

const HANDLER_WARNING =
  'No container runs here. Each job calls a handler of its own name, with its container in "data": write those handlers, or pass --task to run the containers on ECS.';
const TASK_NOTES = [
  'The task definition gives the image, its resources and its secrets. An ENTRYPOINT gets the command as arguments.',
];

export function isKubernetes(text: string): boolean {
  return /(?:^[\s-]*?|[{,]\s*)["']?kind["']?\s*:\s*["']?CronJob(List)?\b/im.test(text.replace(/^\s*(#.*)?\n/gm, ''));
}

export function importKubernetes(path: string, source: string, options: ImportOptions): Imported {
  // The fence of a pasted code block and the comments of JSON are blanked, so that lines keep their numbers.
  const unfenced = source.replace(/^```\w*[ \t]*$/gm, '');
  const text = /^\s*(\/\/|[{[])/.test(unfenced) ? unfenced.replace(/^[ \t]*\/\/.*/gm, '') : unfenced;
  checkYamlSpaces(path, text);
  try {
    return readManifests(path, text, options);
  } catch (error) {
    // Valid manifests may hold other programs' templates, so this is asked only of those that fail.
    const template = text.split('\n').findIndex((line) => /\{\{-?\s*(\.[A-Z]|include|template)/.test(line));
    throw template < 0
      ? error
      : fileError(path, template + 1, 'It is a Helm template. Import what "helm template" prints.');
  }
}

function readManifests(path: string, text: string, options: ImportOptions): Imported {
  const lineCounter = new LineCounter();
  const jobs = new Map<string, JobDeclaration>();
  const images = new Set<string>();
  const warnings: string[] = [];
  let warnedOfZone = false;

  for (const document of parseAllDocuments(text, { lineCounter, merge: true, logLevel: 'error' })) {
    const lineOf = (field: FieldPath): number => {
      const node = document.getIn(field, true);
      if (isNode(node) && node.range) return lineCounter.linePos(node.range[0]).line;
      return field.length > 0 ? lineOf(field.slice(0, -1)) : 1;
    };
    const [error] = document.errors;
    const unquoted = text.split('\n').findIndex((line) => /^\s*schedule:\s+[*@]/.test(line));
    if (error && unquoted >= 0)
      throw fileError(path, unquoted + 1, 'A schedule that starts with * or @ must be in quotes.');
    if (error)
      throw fileError(path, error.linePos?.[0].line, `It is not valid YAML: ${error.message.split(' at line')[0]}.`);
    let contents: unknown;
    try {
      contents = document.toJS();
    } catch (cause) {
      throw fileError(path, lineOf([]), `It is not valid YAML: ${messageOf(cause)}`);
    }
    for (const { at, manifest } of cronJobsIn(contents, [])) {
      const warn = (field: FieldPath, warning: string): void =>
        void warnings.push(`${path}:${lineOf([...at, ...field])}: ${warning}`);
      const fail = (field: FieldPath, reason: string): Error => fileError(path, lineOf([...at, ...field]), reason);
      const { job, image, zoned } = jobOfCronJob(manifest, { options, warn, fail });
      const key = keyOf({ group: job.group, name: job.name as string });
      if (jobs.has(idOf(key))) throw fail(['metadata', 'name'], `CronJob ${showKey(key)} is declared twice. Keep one.`);
      jobs.set(idOf(key), job);
      if (image) images.add(image);
      if (!zoned && !warnedOfZone) warn(['spec', 'schedule'], noZoneWarning('Kubernetes', "the controller manager's"));
      warnedOfZone ||= !zoned;
    }
  }
  if (jobs.size === 0)
    throw fileError(
      path,
      undefined,
      'It holds no CronJob, by itself or in the "items" of a List. For a patch or a template, import the manifests that are made from it.',
    );
  if (options.task && images.size > 1)
    warnings.push(
      `${path}: The CronJobs use ${images.size} images, but --task names one task: ${[...images].join(', ')}. Change "task" where it is wrong.`,
    );
  if (!options.task && !options.urlTemplate) warnings.push(HANDLER_WARNING);
  return { document: { jobs: [...jobs.values()] }, warnings, notes: options.task ? TASK_NOTES : [TIMEOUT_NOTE] };
}

/** The items of a CronJobList from the API have no `kind` of their own. */
function cronJobsIn(value: unknown, at: FieldPath, impliedKind = ''): { at: FieldPath; manifest: object }[] {
  if (Array.isArray(value)) return value.flatMap((item, index) => cronJobsIn(item, [...at, index], impliedKind));
  if (!isObject(value)) return [];
  const kind = String(value.kind ?? impliedKind).toLowerCase();
  if (kind === 'cronjob') return [{ at, manifest: value }];
  return kind.endsWith('list') ? cronJobsIn(value.items, [...at, 'items'], kind.replace(/list$/, '')) : [];
}
