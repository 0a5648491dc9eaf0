import { BlockList, isIP } from 'node:net';
import { identify } from '../../../policy/errors/identity.js';
import { parseHttpUrl, takeCredentials } from '../../request/url.js';

export interface Proxy {
  /** It has no credentials. */
  readonly url: URL;
  readonly authorization: string | undefined;
}

/** Chooses the proxy for a URL; `undefined` is a direct connection. */
export type ProxyChoice = (url: URL) => Proxy | undefined;

/** The proxy, not the server, failed the request. */
export class ProxyError extends Error {
  /** What the proxy answered, unless it could not be reached. */
  readonly status: number | undefined;

  constructor(reason: number | Error) {
    super('The proxy failed.', typeof reason === 'number' ? undefined : { cause: reason });
    this.status = typeof reason === 'number' ? reason : undefined;
  }
}
identify(ProxyError, 'ProxyError');

/** A URL's host as sockets want it: an IPv6 address has no brackets. */
export function bareHost({ hostname }: URL): string {
  return hostname.startsWith('[') ? hostname.slice(1, -1) : hostname;
}

/** The name for TLS to ask for. An address may not be one. */
export function serverName(url: URL): string {
  return isIP(bareHost(url)) ? '' : url.hostname;
}

export function portOf(url: URL): string {
  return url.port || (url.protocol === 'https:' ? '443' : '80');
}

/** What `readProxy` gives when no URL would go through a proxy. */
export const noProxy: ProxyChoice = () => undefined;

export function readProxy(given: string | URL | false, env: NodeJS.ProcessEnv): ProxyChoice {
  if (given === false) return noProxy;
  if (given !== 'env') {
    const proxy = parseProxy('proxy', String(given));
    return () => proxy;
  }
  const read = (name: string): string => (env[name.toLowerCase()] || env[name] || '').trim();
  const [http, https] = ['HTTP_PROXY', 'HTTPS_PROXY'].map((name) => {
    const value = read(name);
    return value === '' ? undefined : parseProxy(`proxy (${name})`, value.includes('://') ? value : `http://${value}`);
  });
  const entries = read('NO_PROXY')
    .toLowerCase()
    .split(/[\s,]+/);
  if (!(http ?? https) || entries.includes('*')) return noProxy;
  const exemptions = entries.filter(Boolean).map(readExemption);
  return (url) => (exemptions.some((exempts) => exempts(url)) ? undefined : url.protocol === 'https:' ? https : http);
}

function parseProxy(option: string, text: string): Proxy {
  const url = parseHttpUrl(option, text);
  return { url, authorization: takeCredentials(url) };
}

/** One entry of NO_PROXY, read as curl does: a network, or a host with its subdomains. A port may follow a host. */
function readExemption(entry: string): (url: URL) => boolean {
  const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
  const [address = '', bits] = entry.split('/');
  if (isIP(address)) {
    const network = new BlockList();
    const most = isIP(address) === 6 ? 128 : 32;
    network.addSubnet(address, /^\d+$/.test(bits ?? '') ? Math.min(Number(bits), most) : most, familyOf(address));
    return (url) => isIP(bareHost(url)) !== 0 && network.check(bareHost(url), familyOf(bareHost(url)));
  }
  const [, host = '', port] = /^(?:\*?\.)?(.*?)(?::(\d{1,5}))?$/.exec(entry) ?? [];
  return (url) => (url.hostname === host || url.hostname.endsWith(`.${host}`)) && (port ?? portOf(url)) === portOf(url);
}
