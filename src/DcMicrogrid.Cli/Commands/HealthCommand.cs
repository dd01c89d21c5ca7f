using System.CommandLine;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Modbus.Protocol;
using DcMicrogrid.Runtime.Remoting;

namespace DcMicrogrid.Cli.Commands;

/// <summary>The health check of containers, whose images have no curl.</summary>
internal sealed class HealthCommand : DcmgCommand
{
    private readonly Argument<string?> _address;
    private readonly Option<bool> _tcp;

    public HealthCommand()
        : base("health", "Exit with 0 if the /health at an address says so, and with 1 if not.")
    {
        _address = Positional("HOST:PORT", "An agent's --metrics address, or a monitor's.");
        _tcp = Flag("--tcp", "Only check that the port accepts a connection, as for the plant.");
    }

    public override async Task<int> ExecuteAsync(ParseResult parsed, Terminal terminal)
    {
        string text = parsed.GetValue(_address)!;
        var address = Endpoint.Parse(text) ?? throw new InputException($"the address must be host:port, but is {Words.Quote(text)}");
        using var deadline = new CancellationTokenSource(TimeSpan.FromSeconds(5));
        try
        {
            if (parsed.GetValue(_tcp))
            {
                await using var connection = await Sockets.ConnectAsync(address, deadline.Token);
                return ExitCode.Done;
            }

            using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false });
            using var response = await client.GetAsync(new Uri($"http://{address}/health"), deadline.Token);
            terminal.Out.WriteLine(Words.Printable(await response.Content.ReadAsStringAsync(deadline.Token)));
            return response.IsSuccessStatusCode ? ExitCode.Done : ExitCode.Failed;
        }
        catch (Exception e) when (e is HttpRequestException || Connection.IsFailure(e))
        {
            throw new CommandFailedException($"{address} does not answer: {e.Message}");
        }
    }
}
