import { createClient, type Client } from 'got-through';

export function withLogin(baseUrl: string, logIn: () => Promise<string>): Client {
  let token: Promise<string> | undefined;
  const bearer = ({ refresh }: { refresh: boolean }): Promise<string> => {
    if (refresh) token = undefined;
    return (token ??= logIn().catch((error: unknown) => {
      token = undefined;
      throw error;
    }));
  };
  return createClient({ baseUrl, auth: { bearer } });
}
