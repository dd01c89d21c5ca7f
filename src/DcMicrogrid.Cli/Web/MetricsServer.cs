using System.Net;
using System.Text.Json.Nodes;
using DcMicrogrid.Results;
using DcMicrogrid.Runtime.Agents;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry.Metrics;

namespace DcMicrogrid.Cli.Web;

/// <summary>An agent process's /health and /metrics.</summary>
internal static class MetricsServer
{
    public static async Task<IAsyncDisposable> StartAsync(IPEndPoint address, IReadOnlyList<AgentNode> nodes) => await WebServer.StartAsync(
        address,
        services => services.AddSingleton(_ => new AgentMetrics(nodes)).AddOpenTelemetry()
            .WithMetrics(metrics => metrics.AddMeter(AgentMetrics.MeterName).AddPrometheusExporter(exporter => exporter.ScrapeResponseCacheDurationMilliseconds = 0)),
        app =>
        {
            var metrics = app.Services.GetRequiredService<AgentMetrics>();
            app.Use(async (context, next) =>
            {
                // An agent whose neighbours are away is still healthy: restarting it would not bring them back.
                var (alive, reports) = await metrics.RefreshAsync();
                if (context.Request.Path != "/health")
                {
                    await next(context);
                    return;
                }

                context.Response.StatusCode = alive ? StatusCodes.Status200OK : StatusCodes.Status503ServiceUnavailable;
                context.Response.ContentType = "application/json";
                await context.Response.WriteAsync(new JsonObject
                {
                    ["healthy"] = alive,
                    ["microgrids"] = new JsonObject(reports.Select(r => r.Agent).Select(agent => KeyValuePair.Create<string, JsonNode?>(agent.Id, new JsonObject
                    {
                        ["state"] = Sample.StateOf(agent.Settled),
                        ["links_up"] = agent.Lines.Count(line => line.Up),
                        ["links"] = agent.Lines.Count,
                        ["waits_for_plant"] = agent.WaitsForPlant,
                    }))),
                }.ToJsonString());
            });
            app.UseOpenTelemetryPrometheusScrapingEndpoint();
        });
}
