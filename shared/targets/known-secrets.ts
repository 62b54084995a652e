// The secrets that this process knows of, so that they can be blanked in what handlers log and throw.

/** Narrower than the test for a header's name: `KEY` alone would take in `PARTITION_KEY`, and blank ordinary words. */
const SECRET_VARIABLE = /PASSWORD|PASSWD|SECRET|TOKEN|CREDENTIAL|(API|PRIVATE|ACCESS|SIGNING)_?KEY/i;
/** Such variables say where a secret is, and not what it is. */
const POINTER_VARIABLE = /_(ARN|NAME|ID|PATH|FILE|URL|URI)$/i;
/** `STRIPE_KEY` holds a secret and `PARTITION_KEY` does not, which only the value can tell: it is long, and not a word. */
const KEY_VARIABLE = /KEY$/i;
const RANDOM_TEXT = /^(?=.*\d)\S{20,}$/;
const PASSWORD_IN_URL = /^\w[\w+.-]*:\/\/[^/:@]*:([^/@]+)@/;
/** A process that sees secrets rotate forgets the oldest. */
const MAX_REMEMBERED = 200;

export class KnownSecrets {
  readonly #seen = new Set<string>();

  /** Returns `secret`. */
  remember(secret: string): string {
    this.#seen.add(secret);
    if (this.#seen.size > MAX_REMEMBERED) this.#seen.delete(this.#seen.values().next().value as string);
    return secret;
  }

  /** Those that were remembered, and those in the environment as it is now, since `hooks.setup` may have added some. */
  all(): string[] {
    const inEnvironment = Object.entries(process.env).flatMap(([name, value = '']) =>
      holdsSecret(name, value) ? value : (PASSWORD_IN_URL.exec(value)?.[1] ?? []),
    );
    return [...this.#seen, ...inEnvironment];
  }
}

function holdsSecret(name: string, value: string): boolean {
  if (POINTER_VARIABLE.test(name)) return false;
  return SECRET_VARIABLE.test(name) || (KEY_VARIABLE.test(name) && RANDOM_TEXT.test(value));
}
