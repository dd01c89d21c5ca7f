using DcMicrogrid.Grid;
using DcMicrogrid.Runtime.Agents;
using DcMicrogrid.Runtime.Remoting;

namespace DcMicrogrid.Runtime.Queries;

/// <summary>
/// Repeats a query to a changing set of processes in the background, so that one which does not answer delays no other.
/// It belongs to one loop.
/// </summary>
internal sealed class CallBook(Gateway gateway, TimeSpan timeout) : IDisposable
{
    private readonly Dictionary<Endpoint, LastCall> _calls = [];

    /// <summary>
    /// Calls each address whose last call is over and old enough, and hangs up on those no longer listed.
    /// </summary>
    public void Call(
        IEnumerable<Endpoint> addresses, Query query, double everyMs, Action<Endpoint, Reply?, QueryClient> ended)
    {
        double now = Alarm.Now;
        var wanted = addresses.Where(address => address != gateway.Address).ToHashSet();
        var unwanted = _calls.Where(call => !wanted.Contains(call.Key) && call.Value.Call.IsCompleted).ToList();
        foreach (var (address, last) in unwanted)
        {
            last.Client.Dispose();
            _calls.Remove(address);
        }

        foreach (var address in wanted)
        {
            if (_calls.TryGetValue(address, out var last) && (!last.Call.IsCompleted || now - last.At < everyMs))
            {
                continue;
            }

            var client = last?.Client ?? new(cancel => gateway.DialAsync(address, ChannelKind.Query, cancel), timeout);
            _calls[address] =
                new(client, Task.Run(async () => ended(address, await client.TryAskAsync(query), client)), now);
        }
    }

    public void Dispose()
    {
        foreach (var call in _calls.Values)
        {
            call.Client.Dispose();
        }
    }

    private sealed record LastCall(QueryClient Client, Task Call, double At);
}
