using System.Diagnostics;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Grid;
using DcMicrogrid.Results;

namespace DcMicrogrid.Cli.Running;

/// <summary>Watches a <see cref="Fleet"/> through an experiment, and records what it sees.</summary>
internal sealed class RunSession(
    Fleet fleet, Experiment experiment, Progress progress, TrajectoryWriter? trajectory, RunFolder? folder, bool keepRunning)
{
    /// <summary>Seconds between looks: while things move, and at rest.</summary>
    private const double MovingS = 0.03;
    private const double RestingS = 0.5;

    /// <summary>
    /// Looking must not take the agents' time, so a look is followed by a pause this many times as long.
    /// </summary>
    private const int PauseFactor = 4;
    private const double MaxPauseS = 1;

    /// <summary>
    /// The agents need the cores most while they close their lines. A run with nothing to record or to time leaves them
    /// alone for this long, which is less than the first rounds take.
    /// </summary>
    private const double HeadStartS = 0.7;

    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly RunRecorder? _recorder = trajectory is null ? null : new(experiment, trajectory);

    /// <summary>
    /// The state has changed since rest was last announced. The look that starts the clock may already find rest.
    /// </summary>
    private bool _hasNews;

    private double Now => _clock.Elapsed.TotalSeconds;

    /// <summary>The scenario is over, and from here on the network is as its users leave it.</summary>
    private bool IsFree => keepRunning && experiment is { HasStarted: true, InLastPhase: true };

    public async Task<Result> RunAsync(CancellationToken stop)
    {
        await fleet.LaunchAsync(() => stop.IsCancellationRequested || Now > experiment.NextDeadline);
        string[] directions = keepRunning ? [.. fleet.Directions(), $"Logs: {folder!.Logs}", "Ctrl-C ends the run."] : [];
        foreach (string line in directions)
        {
            progress.Note(line);
        }

        if (trajectory is null && experiment.InLastPhase)
        {
            await PauseAsync(HeadStartS, lookS: 0, stop);
        }

        await using var edits = keepRunning ? new EditedNetwork(folder!.TopologyFile, fleet.Watcher.Topology) : null;
        return await progress.ShowAsync(() => WatchAsync(edits, stop));
    }

    private async Task<Result> WatchAsync(EditedNetwork? edits, CancellationToken stop)
    {
        double tookBefore = 0;
        bool wasAtRest = false;
        while (true)
        {
            double began = Now;
            int version = experiment.Conditions.Version;
            var watcher = (IsFree ? edits!.Watcher() : null) ?? fleet.Watcher;
            var seen = await watcher.ObserveAsync();
            seen = IsFree ? seen with { Topology = watcher.Diagnosis.AsRunning() } : seen;
            double took = Now - began;

            // A signal to the whole process group ends the children too, which is no news.
            if (!stop.IsCancellationRequested)
            {
                fleet.Tend(seen);
            }

            var due = IsFree ? seen.InferConditions() : experiment.Conditions;
            _recorder?.Record(seen, due, began);
            if (stop.IsCancellationRequested)
            {
                return experiment.Interrupt(seen, began, fleet.Testbed, due);
            }

            if (progress.IsDue(Now))
            {
                Show(seen, due, began);
            }

            // The agents are asked at slightly different moments, so rest must show in two looks in a row.
            bool atRest = seen.Rows.All(row => row.Agent?.Settled != false);
            bool unconfirmed = atRest && !wasAtRest && experiment.HasStarted && began < experiment.NextDeadline;
            if (!IsFree && !unconfirmed && experiment.Advance(seen, began, fleet.Testbed) is { } result && !IsFree)
            {
                return result;
            }

            bool undisturbed = atRest && version == experiment.Conditions.Version;
            bool resting = undisturbed && wasAtRest && experiment.HasStarted;

            // One slow look may only have loaded code, or waited for a core.
            await PauseAsync(resting ? RestingS : MovingS, Math.Min(took, tookBefore), stop);
            tookBefore = took;
            wasAtRest = undisturbed;
        }
    }

    /// <summary>Shows a look. In a run that goes on, it also announces and saves each new state of rest.</summary>
    private void Show(Observation seen, Conditions due, double began)
    {
        var shown = experiment.Referee.Judge(seen, due);
        _hasNews |= progress.Update(shown, experiment.HasStarted ? experiment.TimeAt(began) : null, Now);
        if (_hasNews && IsFree && shown.Status != Result.Unsettled)
        {
            _hasNews = false;
            progress.Note(ResultView.Summary(shown with { Rounds = seen.RoundsSinceLastChange }));
            folder!.Save(experiment.Finish(seen, began, null, due));
            trajectory!.Flush();
        }
    }

    /// <summary>
    /// Waits until the next look is due, the scenario's next phase begins, or the live page asks for something.
    /// </summary>
    private async Task PauseAsync(double pauseS, double lookS, CancellationToken stop)
    {
        pauseS = Math.Max(pauseS, Math.Min(PauseFactor * lookS, MaxPauseS));
        if (!IsFree)
        {
            pauseS = Math.Clamp(experiment.NextDeadline - Now, 0.001, pauseS);
        }

        using var over = CancellationTokenSource.CreateLinkedTokenSource(stop);
        over.CancelAfter(TimeSpan.FromSeconds(pauseS));
        var pause = fleet.Page?.WaitForRequestAsync(over.Token) ?? Task.Delay(Timeout.Infinite, over.Token);
        await pause.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
