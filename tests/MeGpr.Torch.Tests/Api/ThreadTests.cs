namespace MeGpr.Torch.Tests.Api;

[Collection("Torch")]
public class ThreadTests
{
    [Theory]
    [InlineData(FitMethod.GaussNewton)]
    [InlineData(FitMethod.SemiAdam)]
    public async Task Threads_that_share_a_model_a_table_and_a_fit_get_what_one_thread_does(FitMethod method)
    {
        var (model, data) = (Model.Parse("x' = -k*x"), DataSet.Parse("t,x\n0,9.8\n1,6.2\n2,3.6\n3,2.3\n4,1.3\n5,0.9\n6,0.4"));
        FitResult Fit() => Estimator.Fit(model, data, new() { Method = method });
        static double Forecast(FitResult fit) => fit.Predict([2.5, 9])["x'"].Upper.Sum();
        static Task<T[]> OnThreads<T>(Func<T> work) =>
            Task.WhenAll(
                Enumerable
                    .Range(0, 4)
                    .Select(_ => Task.Factory.StartNew(work, default, TaskCreationOptions.LongRunning, TaskScheduler.Default))
            );

        var fits = await OnThreads(Fit);
        var forecasts = await OnThreads(() => Forecast(fits[0]));
        var alone = Forecast(Fit());

        Assert.All([.. forecasts, .. fits.Select(Forecast)], forecast => Assert.Equal(alone, forecast, 1e-9));
    }
}
