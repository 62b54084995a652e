// Applies a job file that is too large for one request:
//   1. a dry run of every part, so that a fault anywhere is found before anything is written
//   2. the parts in order, each in one transaction
//   3. the prune
import { randomUUID } from 'node:crypto';
import type { EscapementClient } from '../../client/client.ts';
import { EscapementError } from '../../client/errors.ts';
import type { ApplyResultWithThrottles as Result } from '../../client/types.ts';
import { invalid } from '../../shared/core/errors.ts';
import { keyOf, showKey } from '../../shared/core/key.ts';
import type { ApplyDocument, JobDeclaration } from '../../shared/model/api/requests.ts';
import { chunked, grouped } from '../../shared/util/collections.ts';
import { type Entries, type Entry, entriesOf, groupsOf, LISTS, nameOfKey } from './entries.ts';
import { PART_SIZE, type Part, type PartSize, partsOf } from './parts.ts';
import { findMoves, jobsToPrune, type Move, type PrunedJob } from './stored.ts';

export interface Reporter {
  /** Told what is being done now. */
  progress(doing: string): void;
  /** Told, just before an error is thrown, what state the scheduler is left in. */
  stopped(state: string): void;
}

interface Plan {
  parts: Part[];
  /** By the job that takes the trigger. */
  moves: Map<Entry, Move[]>;
  pruned: PrunedJob[];
  /** What the dry runs of the parts answered. */
  expected: Result[];
}

const MAX_WARNINGS = 200;

/** The result and the fields of errors are those that one request for the whole document would give. */
export async function applyInParts(
  client: EscapementClient,
  document: ApplyDocument,
  reporter: Reporter,
  size: PartSize = PART_SIZE,
): Promise<Result> {
  const plan = await check(client, document, reporter, size).catch((error) => {
    reporter.stopped('Nothing has been changed.');
    throw error;
  });
  if (!document.dryRun) return write(client, document, plan, reporter, size);
  const deleted = plan.pruned.map(({ key }) => ({ kind: 'job' as const, ...key }));
  return joined(plan.expected, deleted);
}

async function check(
  client: EscapementClient,
  document: ApplyDocument,
  reporter: Reporter,
  fullSize: PartSize,
): Promise<Plan> {
  const { prune = [], replace } = document;
  let entries: Entries = entriesOf(document);
  if (prune.length > 0) reporter.progress('Finding the jobs to prune');
  const pruned = await jobsToPrune(client, prune, entries);
  checkJobsStay(entries, pruned);
  let moves: Move[] | undefined;
  for (let size = fullSize; ; ) {
    const parts = partsOf(groupsOf(entries), size);
    const plan: Plan = { parts, moves: grouped(moves ?? [], ({ to }) => to), pruned, expected: [] };
    try {
      for (const [index, part] of parts.entries()) {
        reporter.progress(`Checking part ${index + 1} of ${parts.length}`);
        plan.expected.push(await dryRun(client, part, plan, replace));
      }
      return plan;
    } catch (error) {
      if (!(error instanceof EscapementError)) throw error;
      if (moves === undefined && error.code === 'CONFLICT' && /\.triggers\[\d+\]$/.test(error.field ?? '')) {
        // Only now, since it reads every stored trigger.
        reporter.progress('Finding the triggers that move between jobs');
        const found = await findMoves(client, entries, pruned, replace ?? true);
        [moves, entries] = [found.moves, { ...entries, rivals: [...entries.rivals, ...found.rivals] }];
      } else if (/changes over the limit of \d+ triggers/.test(error.message) && size.entries > 1) {
        // The triggers that a part drops count too, and the file does not show those.
        size = { ...size, entries: Math.ceil(size.entries / 4) };
      } else throw error;
    }
  }
}

/** The prune comes last, so no part would notice that a trigger's job is to go. */
function checkJobsStay({ standalone }: Entries, pruned: PrunedJob[]): void {
  const going = new Set(pruned.map(({ key }) => nameOfKey(key)));
  for (const { item, index } of standalone) {
    if (!item.job || !going.has(nameOfKey(keyOf(item.job)))) continue;
    const reason = `Job ${showKey(keyOf(item.job))} is not in the file, so it would be pruned. Declare it, or leave this trigger out.`;
    throw invalid(`triggers[${index}].job`, reason);
  }
}

async function dryRun(client: EscapementClient, part: Part, { moves }: Plan, replace?: boolean): Promise<Result> {
  // A trigger that moves still belongs to its old job, so it is checked under another name.
  const aliases = new Map<string, string>();
  const withAliases = (entry: Entry): Entry => {
    if (!moves.has(entry)) return entry;
    const triggers = [...((entry.item as JobDeclaration).triggers ?? [])];
    for (const { place, trigger } of moves.get(entry) ?? []) {
      const alias = randomUUID();
      aliases.set(alias, trigger.name);
      triggers.splice(place, 1, ...triggers.slice(place, place + 1).map((each) => ({ ...each, name: alias })));
    }
    return { ...entry, item: { ...entry.item, triggers } };
  };
  const result = await send(client, [...part.borrowed, ...part.entries.map(withAliases)], { replace, dryRun: true });
  const borrowed = new Set(part.borrowed.map(({ list, key }) => `${list} ${nameOfKey(key)}`));
  const own = (items: Result['created']): Result['created'] =>
    items.filter((item) => !borrowed.has(`${item.kind}s ${nameOfKey(keyOf(item))}`));
  return {
    created: own(result.created),
    updated: own(result.updated),
    unchanged: own(result.unchanged),
    deleted: [],
    warnings: result.warnings?.map((text) => text.replace(/[\da-f-]{36}/g, (id) => aliases.get(id) ?? id)),
  };
}

async function write(
  client: EscapementClient,
  { replace }: ApplyDocument,
  { parts, moves, pruned }: Plan,
  reporter: Reporter,
  size: PartSize,
): Promise<Result> {
  const results: Result[] = [];
  const deleted: Result['deleted'] = [];
  const sent = new Set<Entry | undefined>();
  try {
    for (const { entries } of parts) {
      reporter.progress(`Applying part ${results.length + 1} of ${parts.length}`);
      for (const entry of entries) sent.add(entry);
      // A job in this part or an earlier one gives up its trigger by itself.
      const held = entries.flatMap((entry) => moves.get(entry) ?? []).filter(({ from }) => !sent.has(from));
      for (const some of chunked(held, size.entries))
        await client.deleteMany({ triggers: some.map(({ trigger }) => trigger) });
      results.push(await send(client, entries, { replace }));
    }
    for (const batch of batchesOf(pruned, size)) {
      reporter.progress(`Pruning: ${deleted.length} of ${pruned.length} jobs`);
      deleted.push(...(await client.deleteMany({ jobs: batch.map(({ key }) => key) })).deleted);
    }
  } catch (error) {
    const pruning = results.length < parts.length ? 'nothing has been pruned' : 'the prune is not complete';
    const done = `${results.length} of ${parts.length} parts are known to be applied`;
    reporter.stopped(`${done}${pruned.length > 0 ? `, and ${pruning}` : ''}. It is safe to run the command again.`);
    throw error;
  }
  return joined(results, deleted);
}

/** An error names its entry by its place in the file, not in the request. */
async function send(client: EscapementClient, entries: Entry[], options: ApplyDocument): Promise<Result> {
  const lists = grouped(entries, ({ list }) => list as string);
  const request = Object.fromEntries(LISTS.map((list) => [list, lists.get(list)?.map(({ item }) => item)]));
  try {
    return await client.apply({ ...request, ...options });
  } catch (error) {
    if (!(error instanceof EscapementError)) throw error;
    const [inRequest = '', list = '', index] = /^(\w+)\[(\d+)\]/.exec(error.field ?? '') ?? [];
    const entry = lists.get(list)?.[Number(index)];
    if (!entry) throw error;
    const inFile = (text = ''): string => text.replace(inRequest, `${list}[${entry.index}]`);
    const { status, code, message, field } = error;
    throw new EscapementError({ status, code: code as never, detail: inFile(message), field: inFile(field) });
  }
}

function batchesOf(jobs: PrunedJob[], size: PartSize): PrunedJob[][] {
  const batches: PrunedJob[][] = [];
  let triggers = 0;
  for (const job of jobs) {
    const last = batches.at(-1);
    const fits = last && last.length < size.entries && triggers + job.triggers <= size.triggers;
    if (fits) last.push(job);
    else batches.push([job]);
    triggers = (fits ? triggers : 0) + job.triggers;
  }
  return batches;
}

function joined(results: Result[], deleted: Result['deleted']): Result {
  const all = [...new Set(results.flatMap(({ warnings = [] }) => warnings))];
  const more = all.length > MAX_WARNINGS ? [`And ${all.length - MAX_WARNINGS} more warnings.`] : [];
  return {
    created: results.flatMap(({ created }) => created),
    updated: results.flatMap(({ updated }) => updated),
    unchanged: results.flatMap(({ unchanged }) => unchanged),
    deleted,
    ...(all.length > 0 && { warnings: [...all.slice(0, MAX_WARNINGS), ...more] }),
  };
}
