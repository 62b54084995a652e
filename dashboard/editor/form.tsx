import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { MASK } from '../../shared/model/mask.ts';
import type { ApiError } from '../api.ts';
import { Problem } from '../parts/basics.tsx';
import { Faults } from './fields.tsx';

export function Form({
  save,
  back,
  children,
}: {
  save(): Promise<unknown>;
  back: string;
  children: ComponentChildren;
}): JSX.Element {
  const [{ busy, error }, setState] = useState<{ busy?: boolean; error?: ApiError }>({});
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => {
    const wrong = error && form.current?.querySelector<HTMLElement>('[aria-invalid="true"]');
    wrong?.closest('details')?.setAttribute('open', '');
    wrong?.focus();
  }, [error]);
  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (busy) return;
    setState({ busy: true });
    await save().catch((failure) => setState({ error: failure }));
  };
  return (
    <form ref={form} onSubmit={submit} onInput={() => error && setState({})}>
      <Faults.Provider value={error ? [error] : []}>{children}</Faults.Provider>
      {error && (
        <Problem>
          Not saved.{' '}
          {error.status === 412
            ? 'Someone has changed or created it since you began. Reload the page to see their version.'
            : error.message}
        </Problem>
      )}
      <div class="row">
        <button type="submit" class="primary" aria-busy={busy}>
          Save
        </button>
        <a class="button" href={back}>
          Cancel
        </a>
      </div>
    </form>
  );
}

/** Secrets are edited as masks. Whatever still has its mask gets its real value back. */
export function unmasked(edited: unknown, masked: unknown, real: unknown): unknown {
  if (typeof edited === 'string') return edited === masked && edited.includes(MASK) ? real : edited;
  if (typeof edited !== 'object' || edited === null) return edited;
  const at = (value: unknown, name: string | number): unknown => (value as Record<string, unknown> | undefined)?.[name];
  if (Array.isArray(edited)) return edited.map((each, index) => unmasked(each, at(masked, index), at(real, index)));
  return Object.fromEntries(
    Object.entries(edited).map(([name, each]) => [name, unmasked(each, at(masked, name), at(real, name))]),
  );
}
