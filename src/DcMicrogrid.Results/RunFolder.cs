using System.Text.Json;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;

namespace DcMicrogrid.Results;

/// <summary>The files that --out gets.</summary>
internal sealed record RunFolder(string Root)
{
    /// <summary>Starts the names of the subfolders that earlier runs are moved to.</summary>
    public const string EarlierPrefix = "earlier-";

    public string ResultFile => Path.Combine(Root, "result.json");

    public string TrajectoryFile => Path.Combine(Root, "trajectory.csv");

    /// <summary>The topology as it was run. Its name is not one that a user's own file is likely to have.</summary>
    public string TopologyFile => Path.Combine(Root, "run-topology.yaml");

    public string Logs => Path.Combine(Root, "logs");

    /// <summary>Makes the folder ready for a new run. An earlier run's files move to a numbered subfolder, so nothing is lost.</summary>
    public static RunFolder Prepare(string root, out string? movedTo)
    {
        var folder = new RunFolder(Path.GetFullPath(root));
        movedTo = null;
        try
        {
            // A folder of that name with no agent's log in it is the user's own.
            bool hasLogs = Directory.Exists(folder.Logs) && Directory.EnumerateFiles(folder.Logs, "*.jsonl").Any();
            string[] files = [folder.ResultFile, folder.TrajectoryFile, folder.TopologyFile];
            string[] logs = hasLogs ? [folder.Logs] : [];
            string[] earlier = [.. files.Where(Path.Exists), .. logs];
            if (File.Exists(folder.TrajectoryFile))
            {
                // This fails while a run is still writing it.
                File.Open(folder.TrajectoryFile, FileMode.Open, FileAccess.Read, FileShare.None).Dispose();
            }

            if (earlier.Length > 0)
            {
                movedTo = Enumerable.Range(1, int.MaxValue)
                    .Select(number => Path.Combine(folder.Root, $"{EarlierPrefix}{number}"))
                    .First(path => !Path.Exists(path));
                Directory.CreateDirectory(movedTo);
                foreach (string path in earlier)
                {
                    Directory.Move(path, Path.Combine(movedTo, Path.GetFileName(path)));
                }
            }

            Directory.CreateDirectory(folder.Root);
            return folder;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{root}: cannot be used as the output folder: {e.Message}");
        }
    }

    public static RunFolder Temporary() => new(Directory.CreateTempSubdirectory("dcmg-").FullName);

    public void Save(Topology topology) => File.WriteAllText(TopologyFile, TopologyWriter.Write(topology, "The topology as it was run. Running agents pick up edits of this file."));

    public TrajectoryWriter OpenTrajectory(Topology topology) => new(new StreamWriter(TrajectoryFile), topology);

    public void Save(Result result)
    {
        using var writer = new StreamWriter(ResultFile) { NewLine = "\n" };
        result.WriteJson(writer);
    }

    public Result LoadResult()
    {
        string text = File.Exists(ResultFile) ? File.ReadAllText(ResultFile)
            : throw new InputException($"{ResultFile}: no such file. Give the folder that run, simulate or solve wrote with --out.");
        try
        {
            var result = JsonSerializer.Deserialize(text, ResultJson.Default.Result) ?? throw new JsonException("it is null");
            return result.Format > Topology.Format ? throw new InputException($"{ResultFile}: this result has format {result.Format}: upgrade dcmg") : result;
        }
        catch (JsonException e)
        {
            throw new InputException($"{ResultFile}:{e.LineNumber + 1}: not a dcmg result: {e.Message}");
        }
    }
}
