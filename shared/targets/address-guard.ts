// On AWS, a job must not be a way into the worker's own network.
import { type LookupAddress, lookup } from 'node:dns';
import { BlockList, isIP, type LookupFunction } from 'node:net';

const PRIVATE_V4 = `0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24
  192.168.0.0/16 198.18.0.0/15 224.0.0.0/3`;
/** Inside the public range, these two wrap an IPv4 address: Teredo and 6to4. */
const TUNNELS = '2001::/32 2002::/16';

function listOf(ranges: string, family: 'ipv4' | 'ipv6'): BlockList {
  const list = new BlockList();
  for (const [network = '', bits] of ranges.split(/\s+/).map((range) => range.split('/')))
    list.addSubnet(network, Number(bits), family);
  return list;
}

const privateV4 = listOf(PRIVATE_V4, 'ipv4');
const publicV6 = listOf('2000::/3', 'ipv6');
const tunnels = listOf(TUNNELS, 'ipv6');

export function isPublicAddress(address: string): boolean {
  if (isIP(address) === 4) return !privateV4.check(address, 'ipv4');
  return isIP(address) === 6 && publicV6.check(address, 'ipv6') && !tunnels.check(address, 'ipv6');
}

export function refusal(address: string): Error {
  return new Error(
    `${address} is a loopback, link-local or private address. To allow it, set allowPrivateAddresses on the stack.`,
  );
}

/** Checks the very addresses that the socket will use, so a name cannot change between the check and the call. */
export const publicLookup: LookupFunction = (hostname, options, callback): void => {
  lookup(hostname, { ...options, all: true }, (error, addresses: LookupAddress[]) => {
    const barred = addresses?.find(({ address }) => !isPublicAddress(address));
    if (error || barred) callback(error ?? refusal(barred?.address as string), '', 0);
    else if (options.all) callback(null, addresses);
    else callback(null, addresses[0]?.address as string, addresses[0]?.family);
  });
};
