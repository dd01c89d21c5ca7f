using DcMicrogrid.Grid;
using DcMicrogrid.Modbus.Protocol;

namespace DcMicrogrid.Modbus;

/// <summary>
/// An agent's connection to its converter over Modbus TCP. Its methods only leave a note for a background loop and
/// never block. A newer command replaces one that is still waiting.
/// </summary>
internal sealed class DeviceLink : IDevice, IAsyncDisposable
{
    /// <summary>
    /// The pauses that keep a device in trouble from being flooded: after a lost connection, and after other faults.
    /// </summary>
    private const int ReconnectMs = 200;
    private const int RetryMs = 40;

    private readonly ModbusClient _client;
    private readonly ReplyRelay _relay;
    private readonly ExchangeQueue _queue = new();
    private readonly Task _loop;
    private volatile RegisterMap _map;
    private bool _faulted;

    /// <param name="device">The Modbus server.</param>
    /// <param name="map">The microgrid's registers.</param>
    /// <param name="replied">Gets each reply.</param>
    /// <param name="failed">Gets the cause of a failure, once for each run of the same cause.</param>
    public DeviceLink(Endpoint device, RegisterMap map, Action<DeviceReply> replied, Action<string> failed)
    {
        _map = map;
        _relay = new($"{device}", replied, failed);
        _client = new(device, TimeSpan.FromMilliseconds(map.Requests.ReplyTimeoutMs));
        _loop = Task.Run(RunAsync);
    }

    public void Exchange(long ticket, ConverterCommand? command) => _queue.Add(ticket, command);

    /// <summary>
    /// Takes the map of an edited topology. If it differs, the device is read before it is commanded again.
    /// </summary>
    public void Remap(RegisterMap map)
    {
        if (!map.IsSameAs(_map))
        {
            _map = map;
            _queue.DropCommand();
        }
    }

    /// <summary>Sends the last command, and closes.</summary>
    public async ValueTask DisposeAsync()
    {
        _queue.Close();
        await _loop;
        _client.Dispose();
    }

    private async Task RunAsync()
    {
        ModbusSession? session = null;
        while (await _queue.WaitAsync())
        {
            if (!ReferenceEquals(session?.Map, _map))
            {
                session = new(_client, _map, _queue, Deliver);
            }

            _faulted = false;
            await session!.ExchangeAsync();
            if (_faulted && !_queue.IsClosed)
            {
                await Task.Delay(_client.IsConnected ? RetryMs : ReconnectMs);
            }
        }
    }

    private void Deliver(DeviceReply reply)
    {
        _faulted = reply.Fault is not null;
        _relay.Deliver(reply);
    }
}
