using DcMicrogrid.Grid;
using DcMicrogrid.Modbus;

namespace DcMicrogrid;

/// <summary>
/// Makes an <see cref="IDeviceDriver"/> a device that never blocks, never throws and gets no stale command.
/// </summary>
internal sealed class DriverLink : IDevice, IAsyncDisposable
{
    /// <summary>
    /// A command older than this may no longer suit the network, and a reading this late is of no use.
    /// </summary>
    private const int PatienceMs = 1000;

    /// <summary>The pause that keeps a device in trouble from being flooded.</summary>
    private const int RetryMs = 100;

    private readonly IDeviceDriver _driver;
    private readonly int _lines;
    private readonly ReplyRelay _relay;
    private readonly ExchangeQueue _queue = new();
    private readonly Task _loop;

    /// <summary>Whether the device had fallen back at the last reading. Null if that reading failed.</summary>
    private bool? _fallenBack;

    /// <summary>When the agent was last told of a new state. Commands from before then are stale.</summary>
    private double _newsAt;

    /// <param name="driver">The user's.</param>
    /// <param name="lines">How many lines the microgrid has.</param>
    /// <param name="replied">Gets each reply.</param>
    /// <param name="failed">Gets the cause of a failure, once for each run of the same cause.</param>
    public DriverLink(IDeviceDriver driver, int lines, Action<DeviceReply> replied, Action<string> failed)
    {
        _driver = driver;
        _lines = lines;
        _relay = new("the driver failed", replied, failed);

        // A thread of its own, since a driver may block in its calls.
        _loop = Task.Factory.StartNew(Run, TaskCreationOptions.LongRunning);
    }

    public void Exchange(long ticket, ConverterCommand? command) => _queue.Add(ticket, command);

    /// <summary>Sends the last command, unless the driver hangs.</summary>
    public async ValueTask DisposeAsync()
    {
        _queue.Close();
        await _loop.WaitAsync(TimeSpan.FromMilliseconds(2 * PatienceMs))
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private void Run()
    {
        while (_queue.WaitAsync().AsTask().GetAwaiter().GetResult())
        {
            var reply = Exchange();
            _relay.Deliver(reply);
            if (reply.Fault is not null)
            {
                Thread.Sleep(RetryMs);
            }
        }
    }

    private DeviceReply Exchange()
    {
        var (ticket, issued) = _queue.Take();
        var reply = new DeviceReply(ticket, CommandOutcome.NotSent, default, null);
        if (issued is not null && MaySend(issued))
        {
            reply = Write(issued.Command, reply);
        }

        try
        {
            return reply with { Measured = Read() };
        }
        catch (Exception e)
        {
            _fallenBack = null;
            return reply with { Fault = reply.Fault ?? Explain(e) };
        }
    }

    private static string Explain(Exception e) =>
        e is OperationCanceledException ? $"no answer in {PatienceMs} ms" : e.Message;

    /// <summary>Whether the agent made a command knowing the state that the device is in now.</summary>
    private bool MaySend(IssuedCommand issued)
    {
        bool closesAfterFallback = _fallenBack == true && issued.Command.CloseBreakers.Span.Contains(true);
        return _fallenBack is not null && issued.At >= _newsAt
            && PacedClient.Now - issued.At <= PatienceMs && !closesAfterFallback;
    }

    private DeviceReply Write(ConverterCommand command, DeviceReply reply)
    {
        var applied = new AppliedCommand(command.Setpoint.Value, command.IslandVoltageV.Value, command.ShedKw.Value);
        try
        {
            using var late = new CancellationTokenSource(PatienceMs);
            var sent = new DeviceCommand(
                applied.Setpoint, applied.IslandVoltageV, applied.ShedKw, command.CloseBreakers.ToArray());
            _driver.WriteAsync(sent, late.Token).GetAwaiter().GetResult();
            return reply with { Outcome = CommandOutcome.Accepted, Applied = applied };
        }
        catch (Exception e)
        {
            return reply with { Outcome = CommandOutcome.Failed, Fault = Explain(e) };
        }
    }

    private Measurement Read()
    {
        using var late = new CancellationTokenSource(PatienceMs);
        var read = _driver.ReadAsync(late.Token).GetAwaiter().GetResult();
        late.Token.ThrowIfCancellationRequested();

        // Copies, since the driver may fill the same arrays again while the agent reads them.
        double[] currents = read.LineCurrentsA.ToArray();
        bool[] breakers = read.BreakersClosed.ToArray();
        if (currents.Length != _lines || breakers.Length != _lines)
        {
            throw new InvalidDataException(
                $"it read {currents.Length} currents and {breakers.Length} breakers, for {_lines} lines");
        }

        double[] values =
            [read.LoadKw, read.CapacityKw, read.VoltageV, read.GenerationKw, read.ShedKw, read.Charge ?? 0, .. currents];
        if (!Array.TrueForAll(values, double.IsFinite))
        {
            throw new InvalidDataException("it read a value that is not a finite number");
        }

        bool fallenBack = read.Status.HasFlag(PlantStatus.Fallback);
        if (fallenBack != _fallenBack)
        {
            _newsAt = PacedClient.Now;
        }

        _fallenBack = fallenBack;
        return read with { LineCurrentsA = currents, BreakersClosed = breakers };
    }
}
