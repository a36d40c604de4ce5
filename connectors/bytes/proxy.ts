import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { InputError } from '../../src/errors.js';

export const PROXY_VARIABLE = /^(https?|all|no)_proxy$/i;

export const PROXY_LOGIN = { status: 407, cause: 'the proxy answered 407. Give it as http://user:password@host:port' };

let cached: { settings: string; agent: Promise<HttpAgent> } | undefined;

async function createAgent(): Promise<HttpAgent> {
  const [{ Agent }, { HttpProxyAgent }, { HttpsProxyAgent }, { getProxyForUrl }] = await Promise.all([
    import('agent-base'),
    import('http-proxy-agent'),
    import('https-proxy-agent'),
    import('proxy-from-env'),
  ]);
  const agents = new Map<string, HttpAgent>();

  function agentFor(proxy: string, isSecure: boolean): HttpAgent {
    // A SOCKS proxy is meant for other programs: neither Node nor Amazon's SDK heeds one.
    if (proxy === '' || /^socks/i.test(proxy)) return new (isSecure ? HttpsAgent : HttpAgent)({ keepAlive: true });
    if (!URL.canParse(proxy) || !/^https?:/i.test(proxy)) {
      throw new InputError(
        'The proxy in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY must be of the form http://host:port. Change it, or name the server in NO_PROXY.',
      );
    }
    // HttpProxyAgent rewrites a request that has begun only while it connects, so its connections are not kept.
    return isSecure ? new HttpsProxyAgent(proxy, { keepAlive: true }) : new HttpProxyAgent(proxy);
  }

  return new (class extends Agent {
    connect(...[request, options]: Parameters<InstanceType<typeof Agent>['connect']>): HttpAgent {
      const { secureEndpoint, host = '' } = options;
      // In a tunnel to an IP address, HttpsProxyAgent would check the certificate against "localhost".
      if (options.secureEndpoint)
        options.checkServerIdentity = (_: string, given: PeerCertificate): Error | undefined =>
          checkServerIdentity(host, given);
      const scheme = secureEndpoint ? 'https' : 'http';
      const named = getProxyForUrl(`${scheme}://${request.getHeader('host')}`);
      // The library gives a bare host:port the request's scheme, where other tools take it for http.
      const proxy = Object.values(process.env).includes(named) ? named : named.replace(/^https:/, 'http:');
      const agent = agents.get(scheme + proxy) ?? agentFor(proxy, secureEndpoint);
      agents.set(scheme + proxy, agent);
      return agent;
    }
  })();
}

/** An agent that sends each request where the proxy variables say, or none where they name no proxy. */
export async function proxyAgent(): Promise<HttpAgent | undefined> {
  const variables = Object.entries(process.env).filter(([name, value]) => value && PROXY_VARIABLE.test(name));
  if (variables.every(([name]) => /^no_/i.test(name))) return undefined;
  const settings = JSON.stringify(variables);
  if (cached?.settings !== settings) cached = { settings, agent: createAgent() };
  return cached.agent;
}
