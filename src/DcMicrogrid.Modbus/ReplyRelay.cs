using System.Diagnostics;
using DcMicrogrid.Grid;

namespace DcMicrogrid.Modbus;

/// <summary>Hands a device's replies to its agent, and each new fault to the log.</summary>
/// <param name="source">Who fails, for the log.</param>
/// <param name="replied">Gets each reply.</param>
/// <param name="failed">Gets the cause of a failure, once for each run of the same cause.</param>
internal sealed class ReplyRelay(string source, Action<DeviceReply> replied, Action<string> failed)
{
    private string? _loggedFault;

    public void Deliver(DeviceReply reply)
    {
        if (reply.Fault is { } fault && fault != _loggedFault)
        {
            _loggedFault = fault;
            Call(() => failed($"{source}: {fault}"));
        }
        else if (reply is { Fault: null, Outcome: CommandOutcome.Accepted })
        {
            _loggedFault = null;
        }

        Call(() => replied(reply));
    }

    /// <summary>The caller's loop must outlive a callback that throws, or the converter would never be heard again.</summary>
    private static void Call(Action callback)
    {
        try
        {
            callback();
        }
        catch (Exception e)
        {
            Trace.TraceError($"A device's callback failed: {e}");
        }
    }
}
