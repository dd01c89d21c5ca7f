using System.Collections.Concurrent;
using System.Diagnostics;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Grid.Files;

namespace DcMicrogrid.Cli.Running;

/// <summary>Another dcmg, started with --supervised so that it cannot outlive this one.</summary>
internal sealed class ChildProcess : IDisposable
{
    /// <summary>What it prints once its port is open. Calling it any sooner would only take the cores from it.</summary>
    public const string ListeningLine = "dcmg: listening";

    private const int MaxErrorLines = 30;

    private readonly Process _process;
    private readonly ConcurrentQueue<string> _errors = [];
    private readonly TaskCompletionSource _listening = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Thread[] _readers;

    public ChildProcess(IEnumerable<string> arguments, Action<string> printed, FleetSettings? settings = null)
    {
        string[] command = [.. Self, .. arguments, "--supervised"];
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        if (settings is not null)
        {
            ChildTuning.Apply(settings, start.Environment);
        }

        _process = Process.Start(start)!;
        _readers =
        [
            Pump(_process.StandardOutput, line => TakeOutput(line, printed)),
            Pump(_process.StandardError, TakeError),
        ];
    }

    /// <summary>Ends when an agent's or a plant's process has opened its port, and never if it fails first.</summary>
    public Task Listening => _listening.Task;

    public int Pid => _process.Id;

    public bool HasExited => _process.HasExited;

    /// <summary>What it said as it failed by itself, or null if it is running, left cleanly or was killed.</summary>
    public Exception? Failure
    {
        get
        {
            if (!HasExited || _process.ExitCode == 0)
            {
                return null;
            }

            Array.ForEach(_readers, reader => reader.Join());
            string said = string.Join('\n', _errors);
            if (said.Length == 0)
            {
                return null;
            }

            return _process.ExitCode == ExitCode.BadInput
                ? new InputException(said)
                : new CommandFailedException($"process {Pid} failed: {said}");
        }
    }

    /// <summary>The words that start this program, whether it runs by its own launcher or under dotnet.</summary>
    private static string[] Self => Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet"
        ? [Environment.ProcessPath!, Path.Combine(AppContext.BaseDirectory, "dcmg.dll")]
        : [Environment.ProcessPath!];

    /// <summary>The command that a user would type for the same process.</summary>
    public static string CommandLine(IEnumerable<string> arguments) =>
        string.Join(' ', Self.Concat(arguments).Select(Words.Shell));

    /// <summary>Writes to its standard input, if it is still there to read.</summary>
    public void WriteLine(string line)
    {
        try
        {
            _process.StandardInput.WriteLine(line);
        }
        catch (IOException)
        {
            // It has ended, which HasExited shows.
        }
    }

    /// <summary>Asks it to leave: by SIGTERM, where there is one.</summary>
    public void Terminate()
    {
        if (OperatingSystem.IsWindows())
        {
            _process.StandardInput.Close();
        }
        else if (!HasExited)
        {
            _ = Posix.Kill(Pid, Posix.SigTerm);
        }
    }

    public void BeginKill() => _process.Kill();

    public void Kill()
    {
        BeginKill();
        _process.WaitForExit();
    }

    /// <summary>Closes its standard input, and kills it if it has not gone after that.</summary>
    public async Task StopAsync(TimeSpan patience)
    {
        // The pipe itself, since its writer would try again to send a line that a dead process never took.
        _process.StandardInput.BaseStream.Close();
        await _process.WaitForExitAsync().WaitAsync(patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Kill();
    }

    public void Dispose()
    {
        Kill();
        Array.ForEach(_readers, reader => reader.Join());
        _process.Dispose();
    }

    private static Thread Pump(StreamReader pipe, Action<string> take)
    {
        var thread = new Thread(() =>
        {
            while (pipe.ReadLine() is { } line)
            {
                take(line);
            }
        })
        { IsBackground = true };
        thread.Start();
        return thread;
    }

    private void TakeOutput(string line, Action<string> printed)
    {
        // A plugin may have left a line unfinished.
        if (line.EndsWith(ListeningLine, StringComparison.Ordinal))
        {
            _listening.TrySetResult();
        }
        else
        {
            printed(line);
        }
    }

    private void TakeError(string line)
    {
        if (_errors.Count < MaxErrorLines)
        {
            _errors.Enqueue(line.StartsWith("dcmg: ", StringComparison.Ordinal) ? line[6..] : line);
        }
    }
}
