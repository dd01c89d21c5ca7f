using System.CommandLine;
using DcMicrogrid.Cli.Commands;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Modbus.Protocol;
using DcMicrogrid.Results.Logs;

namespace DcMicrogrid.Cli;

internal static class ExitCode
{
    public const int Done = 0;
    public const int Failed = 1;
    public const int BadInput = 2;
    public const int NotSettled = 3;
}

/// <summary>Something went wrong that is not the input's fault, and the message says all there is to say.</summary>
internal sealed class CommandFailedException(string message) : Exception(message);

internal static class Program
{
    /// <summary>Runs one command line. Tests call this with writers of their own.</summary>
    public static async Task<int> RunAsync(string[] args, Terminal terminal)
    {
        var root = new RootCommand("Runs stand-alone DC microgrids at least cost, with no control centre.");
        foreach (var command in CommandTable.For(args))
        {
            command.SetAction((parsed, _) => command.ExecuteAsync(parsed, terminal));
            root.Add(command);
        }

        // An id may start with @, so that does not name a file of arguments.
        ParseResult Parse() => root.Parse(args.Length == 0 ? ["--help"] : args, new() { ResponseFileTokenReplacer = null });
        try
        {
            var parsed = Parse();
            if (LawFlags.LoadPlugins(parsed))
            {
                parsed = Parse();
            }

            if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
            {
                throw Usage(parsed);
            }

            return await parsed.InvokeAsync(new()
            {
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
                Output = terminal.Out,
                Error = terminal.Error,
            });
        }
        catch (Exception e)
        {
            bool input = e is InputException or AddressInUseException;
            terminal.Error.WriteLine(input || e is CommandFailedException or LawFailedException or IOException or UnauthorizedAccessException
                ? string.Join('\n', e.Message.Split('\n').Select(line => $"dcmg: {line}"))
                : $"dcmg: internal error: {e}");
            return input ? ExitCode.BadInput : ExitCode.Failed;
        }
    }

    private static async Task<int> Main(string[] args)
    {
        if (args is ["agent" or "plant", ..])
        {
            // One thread reads the sockets and goes straight on with what arrived, which saves a thread's wake-up for each message.
            // The runtime takes this only from the environment, when the first socket is made.
            foreach (string name in (string[])["DOTNET_SYSTEM_NET_SOCKETS_INLINE_COMPLETIONS", "DOTNET_SYSTEM_NET_SOCKETS_THREAD_COUNT"])
            {
                Environment.SetEnvironmentVariable(name, Environment.GetEnvironmentVariable(name) ?? "1");
            }
        }

        using var streams = new StandardStreams();
        bool isService = args is ["agent" or "plant" or "monitor", ..];
        streams.Terminal.WhenStalled(isService ? OnStall.Drop : OnStall.Wait);
        int code = await RunAsync(args, streams.Terminal);
        bool printed = streams.Close();
        return printed || isService ? code : ExitCode.Failed;
    }

    private static InputException Usage(ParseResult parsed)
    {
        var command = parsed.CommandResult.Command;
        var names = command.Options.Select(option => option.Name).Concat(command.Subcommands.Select(sub => sub.Name)).ToList();
        string hint = string.Concat(parsed.UnmatchedTokens.Take(1).Select(token => Words.Suggest(token, names)));
        var causes = parsed.Errors.Select(error => Words.Printable(error.Message)).Distinct();
        string help = command is RootCommand ? "dcmg --help" : $"dcmg {command.Name} --help";
        string advice = $"{hint} See {help}.".TrimStart();
        return new(string.Join('\n', causes.Append(advice)));
    }
}
